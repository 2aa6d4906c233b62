"""Frames are asked for, never announced, since any client may watch any topic and they are for engineers alone."""

from pydantic import BaseModel, Field

from scada.hmi.live.handlers import Peer, Reply, handles
from scada.queries.lookup import find_port
from scada.queries.ports import Cursor, diagnose, monitor


class OnePort(BaseModel):
    port: str = Field(max_length=250)


class Frames(OnePort):
    after: Cursor = ""


@handles("port", OnePort)
def port(peer: Peer, message: OnePort) -> Reply:
    return {"type": "port", "port": diagnose(find_port(peer.access, message.port))}


@handles("frames", Frames)
def frames(peer: Peer, message: Frames) -> Reply:
    return {"type": "frames", **monitor(peer.access, message.port, message.after)}
