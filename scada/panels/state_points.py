"""Key states and current screens, as points.

Browsers' sockets say again and again what is down and what is on display. One service hears them all and forgets
whatever is not repeated, so a key cannot stay on after its browser, or the web process, has gone.
"""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import orjson
from django.db import Error as DatabaseError
from django.db import connection
from redis import RedisError

from scada.bus.channels import send
from scada.bus.client import bus
from scada.bus.readings import Batch, now_ms
from scada.bus.stream import publish
from scada.controls.pulses import HOLD_MS
from scada.panels.cache import PanelCache, panel_cache
from scada.plant.catalog import PointInfo

CHANNEL = "panels"
SCREEN_MS = 6000
"""A browser repeats its screen every two seconds."""
SHORTEST_PRESS_MS = 300
"""So that a tap lasts long enough to be seen."""
DOWN_LIFETIME_MS = 1000
LIFETIME_MS = 30_000
LIBRARY_EVERY = 0.5

# A key must go off on time while the database is frozen, so the panels are read on another thread.
_READER = ThreadPoolExecutor(1, "panels")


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


def _read_library() -> PanelCache:
    try:
        return panel_cache()
    except DatabaseError:
        connection.close()
        raise


@dataclass(slots=True)
class _Claim:
    value: int
    since: float
    until: float


class StatePoints:
    """A point's value is that of its newest claim, or 0 with none."""

    def __init__(self) -> None:
        self._heard = bus().pubsub(ignore_subscribe_messages=True)
        self._heard.subscribe(CHANNEL)
        self._claims: dict[tuple[int, str], _Claim] = {}
        self._library: PanelCache | None = None
        self._reading: Future[PanelCache] | None = None
        self._read_at = 0.0
        self._is_key: dict[int, bool] = {}
        self._published: dict[int, tuple[int, float]] = {}
        """Each point's last value, and when to publish it again."""

    def step(self) -> None:
        idle = not self._claims and self._library is not None
        message = self._heard.get_message(timeout=0.25 if idle else 0.05)
        if message:
            self._hear(orjson.loads(message["data"]))
        now = time.monotonic()
        self._claims = {whose: claim for whose, claim in self._claims.items() if claim.until > now}
        self._publish(now)
        self._follow_edits(now)

    def _follow_edits(self, now: float) -> None:
        if self._reading is None and now >= self._read_at + LIBRARY_EVERY:
            self._reading = _READER.submit(_read_library)
            self._read_at = now
        if self._reading is None or not self._reading.done():
            return
        reading = self._reading
        self._reading = None
        panels = reading.result()
        if panels is not self._library:
            self._library = panels
            own = (panel.own_device.points for panel in panels.stored.values() if panel.own_device)
            self._is_key = {point.id: point.name != "screen" for points in own for point in points}

    def _hear(self, message: dict[str, Any]) -> None:
        now = time.monotonic()
        whose = (message["point"], message["holder"])
        lasting_ms = min(message["until"] - now_ms(), SCREEN_MS)
        until = now + lasting_ms / 1000
        claim = self._claims.get(whose)
        if claim and (message["again"] or claim.value == message["value"]):
            claim.until = max(until, claim.since + SHORTEST_PRESS_MS / 1000)
        elif not message["again"]:
            self._claims[whose] = _Claim(message["value"], now, until)

    def _publish(self, now: float) -> None:
        oldest_first = sorted(self._claims.items(), key=lambda item: item[1].since)
        claimed = {point_id: claim.value for (point_id, _), claim in oldest_first}
        due: dict[int, dict[int, int]] = {DOWN_LIFETIME_MS: {}, LIFETIME_MS: {}}
        for point_id, is_key in self._is_key.items():
            value = claimed.get(point_id, 0)
            last, again_at = self._published.get(point_id, (0, 0.0))
            if value != last or now >= again_at:
                lifetime = DOWN_LIFETIME_MS if is_key and value else LIFETIME_MS
                due[lifetime][point_id] = value
                again_after = lifetime / 1000 / 4  # Four times in each lifetime.
                self._published[point_id] = (value, now + again_after)
        for lifetime, values in due.items():
            if values:
                publish(Batch.of(values, lifetime=lifetime))
