"""A remote master's connection to one of the product's slave ports."""

import socket
import threading
from contextlib import suppress

from tests.waiting import free_port


class Master:
    def __init__(self):
        self._port = free_port()
        self.url = f"listen://127.0.0.1:{self._port}"
        self._turn = threading.Lock()

    def ask(self, request, size):
        """A reply of at least that size, or nothing. Each has a connection of its own, so none can come late."""
        with self._turn, suppress(OSError), socket.create_connection(("127.0.0.1", self._port), 1.5) as connection:
            connection.sendall(request)
            reply = b""
            while chunk := connection.recv(256):
                reply += chunk
                if len(reply) >= size:
                    return reply
        return b""
