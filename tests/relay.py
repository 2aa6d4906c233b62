"""A network between the browser and the server that a test can freeze, as a lost Wi-Fi link does."""

import socket
from contextlib import suppress
from threading import Event, Thread


class Relay:
    """It stands in for a `Stack` where a page is visited. Frozen, it closes nothing and loses nothing.

    With `spares` it is a load balancer: each connection goes to the first stack that takes it.
    """

    def __init__(self, stack, *spares):
        self.session = stack.session
        self.flowing = Event()
        self.flowing.set()
        self._server_ports = [each.port for each in (stack, *spares)]
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = [self._listener]
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.flowing.set()
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                if (server := self._dial()) is None:
                    client.close()
                    continue
                ends = [client, server]
                self._sockets += ends
                for source, sink in (ends, ends[::-1]):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    Thread(target=self._pump, args=(source, sink), daemon=True).start()

    def _dial(self):
        for port in self._server_ports:
            with suppress(ConnectionError):
                return socket.create_connection(("127.0.0.1", port))
        return None

    def _pump(self, source, sink):
        with suppress(OSError):
            while (data := source.recv(65536)) and self.flowing.wait():
                sink.sendall(data)
        self.flowing.wait()
        with suppress(OSError):
            sink.shutdown(socket.SHUT_WR)
