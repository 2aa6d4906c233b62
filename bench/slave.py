"""The Modbus TCP devices that both products poll. Every value changes at every poll, and can be checked afterwards."""

import selectors
import socket
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
from numpy.typing import NDArray

from bench.measuring import beside, shared

REGISTERS = 100
MAX_POLLS = 8192

_steps = np.random.default_rng(1).choice([-3, -2, -1, 1, 2, 3], 2**17)
DRIFT = ((2048 + np.cumsum(_steps)) % 4096).astype(">u2")
"""Drifting 12-bit data. Each register follows it from a place of its own."""
_PLACES = np.arange(REGISTERS) * 397


def values(device: int, poll: int | NDArray[np.integer]) -> NDArray[np.uint16]:
    """A reply's registers, or one row for each of several polls. Register 0 is the poll's number, from 1."""
    polls = np.asarray(poll)
    registers = DRIFT[(polls[..., None] + _PLACES + device * 61) % len(DRIFT)]
    registers[..., 0] = polls
    return registers


class Slave:
    def __init__(self, links: int, units: int = 1) -> None:
        """Each link is a TCP port with that many units on it."""
        self.units = units
        self.devices = links * units
        self._servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(links)]
        self.ports = [server.getsockname()[1] for server in self._servers]
        self.polls = shared([self.devices], np.int64)
        self.replied = shared([self.devices, MAX_POLLS])
        """When each poll was answered, on the monotonic clock."""
        self.silent = shared([1], np.bool_)

    @contextmanager
    def running(self) -> Iterator["Slave"]:
        with beside(self._serve):
            for server in self._servers:
                server.close()
            yield self

    def _serve(self) -> None:
        selector = selectors.DefaultSelector()
        for link, server in enumerate(self._servers):
            selector.register(server, selectors.EVENT_READ, (link, True))
        while True:
            for key, _ in selector.select():
                (link, listening), peer = key.data, key.fileobj
                if listening:
                    client = peer.accept()[0]
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    selector.register(client, selectors.EVENT_READ, (link, False))
                elif not self._answer(link, peer):
                    selector.unregister(peer)
                    peer.close()

    def _answer(self, link: int, peer: socket.socket) -> bool:
        with suppress(OSError, struct.error):
            transaction, _, _, unit, function, start, count = struct.unpack(">HHHBBHH", peer.recv(12))
            if self.silent[0]:
                return True
            device = link * self.units + unit - 1
            poll = self.polls[device] = self.polls[device] + 1
            data = values(device, poll)[start : start + count].tobytes()
            self.replied[device, poll % MAX_POLLS] = time.monotonic()
            peer.sendall(struct.pack(">HHHBBB", transaction, 0, 3 + len(data), unit, function, len(data)) + data)
            return True
        return False
