"""Daphne, on the socket that the launcher holds, so that a restart refuses no connection."""

import socket
from typing import Any

from daphne.server import Server
from twisted.internet import reactor

from scada.asgi import application
from scada.hmi.live.consumer import MAX_MESSAGE_BYTES
from scada.launcher.broken_responses import BREAK_OFF, breaking_off
from scada.launcher.request_limits import limit_bodies
from scada.launcher.request_threads import RequestThreads


def serve_web(listener: socket.socket) -> None:
    class Adopting(Server):  # type: ignore[misc]
        """Daphne's own `fd:` endpoint takes only IPv4 and unix sockets."""

        def adopt(self) -> None:
            limit_bodies(self.http_factory)
            reactor.adoptStreamPort(listener.fileno(), listener.family, self.http_factory)

        async def handle_reply(self, protocol: Any, message: dict[str, Any]) -> None:
            if message["type"] != BREAK_OFF:
                await super().handle_reply(protocol, message)
            elif protocol.channel:
                protocol.channel.transport.abortConnection()

    # The pings drop a client that has stopped reading, which bounds what can pile up for it.
    server = Adopting(
        breaking_off(RequestThreads(application)),
        ["unused"],
        websocket_timeout=-1,
        ping_interval=10,
        ping_timeout=20,
        websocket_max_message_size=MAX_MESSAGE_BYTES,
        websocket_max_frame_size=MAX_MESSAGE_BYTES,
        verbosity=0,
    )
    server.endpoints = []
    server.ready_callable = server.adopt
    server.run()
