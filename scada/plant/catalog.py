"""The whole plant in memory, read-only, so that no value's path needs the database.

`catalog()` gives the present `Catalog`. After an edit, it makes the next one from the last by reading only what the
edit touched. A large import takes seconds to read, so what must keep time asks with `catalog.for_control`,
`catalog.for_port` or `catalog.at_hand`. Those leave the reading to a thread in the background.
"""

import gc
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.db import Error as DatabaseError
from django.db import connection

from scada.plant.edits import Touched, touched_between
from scada.plant.infos import DeviceInfo, PointInfo, PortInfo, SiteInfo
from scada.plant.revisions import PLANT, RevisionCache, sees_uncommitted
from scada.plant.snapshot import Catalog, Changes, PointList, usual_column

__all__ = [
    "Catalog",
    "Changes",
    "DeviceInfo",
    "PointInfo",
    "PointList",
    "PortInfo",
    "SiteInfo",
    "catalog",
    "usual_column",
]

log = logging.getLogger(__name__)

QUICK_POINTS = 1000
"""So many are read in about 20 ms, which anyone can wait for."""

FREEZE_GROWTH = 1.5
FREEZE_POINTS = 10_000
"""A plant that has grown this much is hidden from the garbage collector, as it is at the start: a full collection of
100,000 points would stop every thread for half a second. Cycles among what is hidden are never freed, hence the bar."""

Held = tuple[list[str], Catalog]
"""A catalog, after the plant's token that it stands for."""


class _Draft(threading.local):
    held: Held | None = None


class CatalogCache(RevisionCache[Catalog]):
    def __init__(self) -> None:
        super().__init__(Catalog, PLANT)
        self._draft = _Draft()
        self._in_background = threading.Lock()
        self._last_asked: tuple[list[str], Touched | None] = [], None

    def __call__(self, max_age: float = 0.0) -> Catalog:
        """The present catalog, or one at most `max_age` seconds old. With the database down, the last one.

        Inside a transaction that has changed the plant it shows those changes, which no other thread is given.
        """
        if sees_uncommitted():
            self._draft.held = self._read(self._draft.held, self._held)
            return self._draft.held[1]
        self._draft.held = None
        return super().__call__(max_age)

    def at_hand(self, max_age: float = 0.0) -> Catalog:
        """As `catalog()`, but while a large change is being read it gives the catalog from before that change."""
        return self._unless_slow(max_age, lambda _plant, _touched: False)

    @property
    def reading_in_background(self) -> bool:
        return self._in_background.locked()

    def for_control(self, ref: str) -> Catalog:
        """A catalog that is up to date for a point or device, its port, and the points that it is linked to."""
        return self._unless_slow(0, lambda plant, touched: _concerns_control(plant, touched, ref))

    def for_port(self, port_id: int) -> Catalog:
        """A catalog that is up to date for a port and all that is on it."""

        def concerns(plant: Catalog, touched: Touched | None) -> bool:
            port = plant.ports.get(port_id)
            return port is None or touched is None or _concerns(touched, port.site, port, port.devices)

        return self._unless_slow(0, concerns)

    def _unless_slow(self, max_age: float, must_wait: Callable[[Catalog, Touched | None], bool]) -> Catalog:
        def reload() -> Held | None:
            held = self._held
            if held is None:
                return self._reload()
            touched = self._touched_since(held)
            slow = self._in_background.locked() or _points_to_read(held[1], touched) > QUICK_POINTS
            if not slow or must_wait(held[1], touched):
                return self._reload()
            if self._in_background.acquire(blocking=False):
                threading.Thread(target=self._reload_in_background, name="Reading the plant", daemon=True).start()
            return None

        if sees_uncommitted():
            return self()
        return self._value(max_age, reload)

    def _touched_since(self, held: Held) -> Touched | None:
        span = [*held[0], *self._tokens()]
        asked = self._last_asked
        if asked[0] != span:
            asked = self._last_asked = span, touched_between(*span)
        return asked[1]

    def _reload_in_background(self) -> None:
        collecting = gc.isenabled()
        gc.disable()  # All that it makes is kept, and each look for garbage among it would stop every thread.
        try:
            before = len(self.last_loaded().points)
            if len(self._reload()[1].points) > FREEZE_GROWTH * before + FREEZE_POINTS:
                gc.freeze()
        except DatabaseError as error:  # Whoever asks next starts it again.
            log.warning("The changed configuration could not be read: %s", error)
        finally:
            if collecting:
                gc.enable()
            connection.close()
            self._in_background.release()

    def _reload(self) -> Held:
        with self._lock:
            held = self._held = self._read(self._held)
            return held

    def _read(self, *known: Held | None) -> Held:
        """The plant as this thread sees it, made from the first of `known` that the log leads on from."""
        while True:
            with _steady_view():
                tokens = self._tokens()
                try:
                    held = _next([each for each in known if each], tokens)
                except LookupError:
                    if self._tokens() == tokens:
                        raise
                    continue
                if self._tokens() == tokens:  # In a transaction of the caller's, PostgreSQL shows each new commit.
                    return held


def _next(known: list[Held], tokens: list[str]) -> Held:
    for held in known:
        if held[0] == tokens:
            return held
    for (token,), earlier in known:
        touched = touched_between(token, tokens[0])
        if touched is not None:
            try:
                return tokens, Catalog(earlier, touched)
            except LookupError:  # A row was written that is not in the log, or not yet.
                break
    return tokens, Catalog(known[-1][1] if known else None)


@contextmanager
def _steady_view() -> Iterator[None]:
    """Have several queries see one state of the database, without taking any lock."""
    if connection.in_atomic_block or not connection.get_autocommit():
        yield
        return
    with connection.cursor() as cursor:
        cursor.execute("BEGIN" if connection.vendor == "sqlite" else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        try:
            yield
        finally:
            with connection.wrap_database_errors:
                connection.connection.rollback()


def _points_to_read(plant: Catalog, touched: Touched | None) -> int:
    """At most, and about."""
    if touched is None:
        return len(plant.points)
    devices = [
        device
        for device in plant.devices.values()
        if device.id in touched.devices
        or device.id in touched.filled
        or device.site.id in touched.sites
        or (device.port and device.port.id in touched.ports)
    ]
    return len(touched.points) + touched.filled.total() + sum(len(device.records) for device in devices)


def _concerns_control(plant: Catalog, touched: Touched | None, ref: str) -> bool:
    point = plant.points_by_ref.get(ref)
    device = point.device if point else plant.devices_by_ref.get(ref)
    if touched is None or device is None:
        return True
    devices = [device]
    if point:
        links = (point.lower_output_id, point.target_id, point.source_id, point.backup_source_id)
        devices += [plant.points[link].device for link in links if link]
    return any(_concerns(touched, each.site, each.port, each.port.devices if each.port else [each]) for each in devices)


def _concerns(touched: Touched, site: SiteInfo, port: PortInfo | None, devices: list[DeviceInfo]) -> bool:
    if site.id in touched.sites or (port and port.id in touched.ports):
        return True
    edited = {*touched.devices, *touched.filled, *touched.points.values()}
    return any(device.id in edited or not device.records.keys().isdisjoint(touched.points.keys()) for device in devices)


catalog = CatalogCache()
