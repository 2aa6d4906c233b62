"""An empty banner must mean that all is well, so it keeps asking whether alarms are being judged."""

from pydantic import BaseModel

from scada.alarms.health import trouble
from scada.hmi.live.handlers import Peer, Reply, handles


class Question(BaseModel):
    pass


@handles("alarm_health", Question)
def alarm_health(peer: Peer, question: Question) -> Reply:
    return {"type": "alarm_health", "trouble": trouble()}
