from pydantic import BaseModel, Field

from scada.api.ports import describe, ports_of
from scada.hmi.live.handlers import Peer, Reply, handles


class Ports(BaseModel):
    site: str = Field("", max_length=250)


@handles("ports", Ports)
def ports(peer: Peer, message: Ports) -> Reply:
    return {"type": "ports", "ports": describe(ports_of(peer.access, message.site))}
