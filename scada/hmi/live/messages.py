"""Controls over the socket, and asking for announcements by topic."""

from typing import Annotated

from pydantic import BaseModel, Field

from scada.controls import desk
from scada.controls.intent import Intent
from scada.controls.ledger import describe
from scada.hmi.live.handlers import Peer, Reply, handles

MAX_TOPICS = 100


class ById(BaseModel):
    id: int = Field(ge=0, lt=2**63)


class Watch(BaseModel):
    topics: list[Annotated[str, Field(max_length=250)]] = Field(max_length=MAX_TOPICS)


@handles("select", Intent, acts=True)
def select(peer: Peer, intent: Intent) -> Reply:
    return {"type": "control", **describe(desk.select(peer.actor, intent))}


@handles("operate", ById, acts=True)
def operate(peer: Peer, message: ById) -> Reply:
    return {"type": "control", **describe(desk.operate(peer.actor, message.id))}


@handles("cancel", ById, acts=True)
def cancel(peer: Peer, message: ById) -> Reply:
    return {"type": "control", **describe(desk.cancel(peer.actor, message.id))}


@handles("watch", Watch)
def watch(peer: Peer, message: Watch) -> Reply:
    peer.topics = set(message.topics)
    return {"type": "watching", "topics": message.topics}
