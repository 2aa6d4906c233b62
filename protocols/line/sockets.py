"""Raw TCP, dialling out (socket://) or taking calls (listen://).

pyserial's own socket:// reads a byte at a time and leaves Nagle's algorithm on, so this uses sockets directly.
"""

import selectors
import socket
import time
from ipaddress import ip_address, ip_network

from protocols.line.settings import LineSettings
from protocols.line.transport import READ_SIZE, DescriptorTransport, Transport

CONNECT_TIMEOUT = 3.0
MAX_CLIENTS = 32
UNACKNOWLEDGED_MS = 5000
PROBE_AFTER = 30
PROBE_PATIENCE = 5


def tune(connection: socket.socket) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        # Otherwise the kernel retransmits for minutes, and a control arrives when the network heals.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, UNACKNOWLEDGED_MS)
        # A slave sends nothing unasked, so it would take two hours to notice that its terminal server had restarted.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, PROBE_AFTER)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, PROBE_PATIENCE)


class Dialled(DescriptorTransport):
    def __init__(self, settings: LineSettings) -> None:
        self._socket = socket.create_connection(settings.endpoint, CONNECT_TIMEOUT)
        tune(self._socket)
        super().__init__(self._socket.fileno())

    def close(self) -> None:
        self._socket.close()


class Listener(Transport):
    """Writes go to the client last heard from or, if it is newer, the one last to connect."""

    def __init__(self, settings: LineSettings) -> None:
        family = socket.AF_INET6 if ":" in settings.endpoint[0] else socket.AF_INET
        self._server = socket.create_server(settings.endpoint, family=family)
        self._server.setblocking(False)
        self._allowed = [ip_network(network, strict=False) for network in settings.allow]
        self._clients: dict[str, socket.socket] = {}  # the longest silent first
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._server, selectors.EVENT_READ)

    def read(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        while True:
            ready = {key.data for key, _ in self._selector.select(max(deadline - time.monotonic(), 0))}
            if None in ready:
                self._accept()
            for peer in [peer for peer in self._clients if peer in ready]:
                if data := self._receive(peer):
                    return data
            if time.monotonic() >= deadline:
                return b""

    def write(self, data: bytes) -> None:
        if client := self._clients.get(self.peer):
            try:
                client.sendall(data)
            except OSError:  # Gone, or not reading. One client must not stop the port.
                self._drop(self.peer)

    def connected(self) -> bool:
        return bool(self._clients)

    def close(self) -> None:
        for peer in list(self._clients):
            self._drop(peer)
        self._selector.close()
        self._server.close()

    def _accept(self) -> None:
        try:
            client, (host, port, *_) = self._server.accept()
        except (BlockingIOError, ConnectionError):
            return
        if self._allowed and not any(ip_address(host) in network for network in self._allowed):
            client.close()
            return
        if len(self._clients) >= MAX_CLIENTS:
            self._drop(next(iter(self._clients)))
        client.setblocking(False)
        tune(client)
        self.peer = f"{host}:{port}"
        if self.peer in self._clients:
            self._selector.unregister(self._clients[self.peer])
            self._clients.pop(self.peer).close()
        self._clients[self.peer] = client
        self._selector.register(client, selectors.EVENT_READ, self.peer)

    def _receive(self, peer: str) -> bytes:
        try:
            data = self._clients[peer].recv(READ_SIZE)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        if data:
            self.peer = peer
            self._clients[peer] = self._clients.pop(peer)
        else:
            self._drop(peer)
        return data

    def _drop(self, peer: str) -> None:
        client = self._clients.pop(peer)
        self._selector.unregister(client)
        client.close()
        if peer == self.peer:
            self.peer = next(reversed(self._clients), "")
