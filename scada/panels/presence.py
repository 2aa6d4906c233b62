"""Key states and current screens, as points.

Browsers' sockets say again and again what is down and what is on display. One service hears them all and forgets
whatever is not repeated, so a key cannot stay on after its browser, or the web process, has gone.
"""

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import orjson
from redis import RedisError

from scada.bus.channels import send
from scada.bus.client import bus
from scada.bus.readings import Batch, now_ms
from scada.bus.stream import publish
from scada.controls.pulses import HOLD_MS
from scada.panels.library import Library, library
from scada.plant.catalog import PointInfo

CHANNEL = "panels"
SCREEN_MS = 6000
"""A browser repeats its screen every two seconds."""
SHORTEST_PRESS_MS = 300
"""So that a tap lasts long enough to be seen."""
DOWN_LIFETIME_MS = 1000
LIFETIME_MS = 30_000


def tell(point: PointInfo | None, holder: str, value: int, lasting_ms: int, *, again: bool = False) -> None:
    """`holder` has a key down, or a screen up, for that long from now. `again` only prolongs it, or ends it."""
    if point:
        with suppress(RedisError):
            until = now_ms() + lasting_ms
            send(CHANNEL, {"point": point.id, "holder": holder, "value": value, "until": until, "again": again})


def key_down(point: PointInfo | None, holder: str) -> None:
    tell(point, holder, 1, HOLD_MS)


def key_still_down(point: PointInfo | None, holder: str) -> None:
    tell(point, holder, 1, HOLD_MS, again=True)


def withdraw(point: PointInfo | None, holder: str) -> None:
    tell(point, holder, 0, 0, again=True)


@dataclass(slots=True)
class _Claim:
    value: int
    since: float
    until: float


class Presence:
    """A point's value is that of its newest claim, or 0 with none."""

    def __init__(self) -> None:
        self._heard = bus().pubsub(ignore_subscribe_messages=True)
        self._heard.subscribe(CHANNEL)
        self._claims: dict[tuple[int, str], _Claim] = {}
        self._library: Library | None = None
        self._is_key: dict[int, bool] = {}
        self._published: dict[int, tuple[int, float]] = {}
        """Each point's last value, and when to publish it again."""

    def step(self) -> None:
        if message := self._heard.get_message(timeout=0.05 if self._claims else 0.5):
            self._hear(orjson.loads(message["data"]))
        now = time.monotonic()
        self._claims = {whose: claim for whose, claim in self._claims.items() if claim.until > now}
        if (panels := library(0.5)) is not self._library:
            self._library = panels
            own = (panel.own_device.points for panel in panels.stored.values() if panel.own_device)
            self._is_key = {point.id: point.name != "screen" for points in own for point in points}
        self._publish(now)

    def _hear(self, message: dict[str, Any]) -> None:
        now, whose = time.monotonic(), (message["point"], message["holder"])
        until, claim = now + min(message["until"] - now_ms(), SCREEN_MS) / 1000, self._claims.get(whose)
        if claim and (message["again"] or claim.value == message["value"]):
            claim.until = max(until, claim.since + SHORTEST_PRESS_MS / 1000)
        elif not message["again"]:
            self._claims[whose] = _Claim(message["value"], now, until)

    def _publish(self, now: float) -> None:
        oldest_first = sorted(self._claims.items(), key=lambda item: item[1].since)
        claimed = {point_id: claim.value for (point_id, _), claim in oldest_first}
        due: dict[int, dict[int, int]] = {DOWN_LIFETIME_MS: {}, LIFETIME_MS: {}}
        for point_id, is_key in self._is_key.items():
            value, (last, again_at) = claimed.get(point_id, 0), self._published.get(point_id, (0, 0.0))
            if value != last or now >= again_at:
                lifetime = DOWN_LIFETIME_MS if is_key and value else LIFETIME_MS
                due[lifetime][point_id] = value
                self._published[point_id] = value, now + lifetime / 4000
        for lifetime, values in due.items():
            if values:
                publish(Batch.of(values, lifetime=lifetime))
