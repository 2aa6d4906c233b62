"""Messages for whoever is listening now. Nothing waits in Redis, so nothing can arrive long after."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from threading import Event
from typing import Any

import orjson
from redis import RedisError

from scada.bus.client import bus

ORDERS = "orders"
"""To engines: {"port": id, "kind": ...}."""
ANNOUNCEMENTS = "announcements"
"""To browsers, through each web process."""


def send(channel: str, message: Mapping[str, Any]) -> int:
    """Gives the number of processes that heard it."""
    return int(bus().publish(channel, orjson.dumps(message)))


def order(port_id: int, kind: str, **details: Any) -> bool:
    """False if no engine process is listening."""
    return send(ORDERS, {"port": port_id, "kind": kind, **details}) > 0


def announce(
    *messages: Mapping[str, Any], site_id: int | None, everywhere: bool = False, topic: str | None = None
) -> None:
    """Send websocket messages to the clients that may see a site.

    With no site they go to every client or, with `everywhere`, to those who may see every site.
    With a `topic` they go only to those who watch it. Store first and announce after: this may be
    lost, and clients are then told to fetch afresh.
    """
    with suppress(RedisError):
        send(ANNOUNCEMENTS, {"site": site_id, "everywhere": everywhere, "topic": topic, "messages": messages})


def listen(channel: str, stop: Event) -> Iterator[dict[str, Any]]:
    with bus().pubsub(ignore_subscribe_messages=True) as subscription:
        subscription.subscribe(channel)
        while not stop.is_set():
            if message := subscription.get_message(timeout=0.5):
                yield orjson.loads(message["data"])
