"""The outputs that one port must turn off again. They belong to the port, and outlast its edits and restarts.

A release that has not been tried is *fresh*, and goes before all other work once it is due. One that has failed is
tried again until it is confirmed, with pauses in which the rest of the port's work goes on.
"""

import math
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

from protocols.errors import ProtocolError
from scada.controls import pulses
from scada.controls.models import Control
from scada.controls.routes import Route
from scada.engine.db_writer import DatabaseWriter
from scada.engine.shared import StoredReleases
from scada.plant.catalog import Catalog

RELEASE_RETRY = 0.5
LONGEST_RETRY = 5.0
FALLEN_SILENT = 0.45
"""With less than this left of a hold, word from its key is overdue."""


@dataclass(eq=False, slots=True)
class Owed:
    """An output that is on, or may be."""

    control: Control
    route: Route
    due: float = 0.0
    """On the monotonic clock. Infinite for an output that follows a source, until that lets go."""
    held: bool = False
    """A key keeps putting it off."""
    failures: int = 0
    fault: ProtocolError | None = None
    since: float = field(default_factory=time.monotonic)

    def __str__(self) -> str:
        return f"{self.control.ref} ({self.route})"


def stored_releases(port_id: int, plant: Catalog) -> list[Owed]:
    """What an earlier engine left on, which is due at once."""
    found = []
    for release in pulses.owed().filter(port_id=port_id).select_related("control"):
        route = Route.from_json(release.route) if release.route else Route.of(plant.points[release.point_id])
        found.append(Owed(release.control, route))
    return found


class Releases:
    def __init__(self, db_writer: DatabaseWriter, owed: Iterable[Owed] = ()) -> None:
        self._db_writer = db_writer
        self._owed = {each.control.pk: each for each in owed}
        self._retries_from = 0.0

    def __iter__(self) -> Iterator[Owed]:
        return iter(list(self._owed.values()))

    def __len__(self) -> int:
        return len(self._owed)

    def add(self, owed: Owed) -> None:
        self._owed[owed.control.pk] = owed

    def of_point(self, point_id: int | None) -> Owed | None:
        return next((owed for owed in self if owed.control.point_id == point_id), None)

    def withdraw(self, control: Control) -> None:
        """It is certain that the output was never turned on."""
        self.forget(control)
        self._db_writer.put(partial(pulses.never_started, control))

    def forget(self, control: Control) -> None:
        self._owed.pop(control.pk, None)

    def hold(self, control_id: int, heard: float) -> None:
        owed = self._owed.get(control_id)
        if owed and owed.held:
            owed.due = max(owed.due, heard + pulses.HOLD_MS / 1000)

    def let_go(self, control_id: int) -> None:
        owed = self._owed.get(control_id)
        if owed and not owed.failures:
            owed.due = 0.0
            owed.held = False

    def end(self, point_ids: Collection[int | None]) -> None:
        """Off wins: the pulses and holds on these outputs are over."""
        for owed in self:
            if owed.control.point_id in point_ids:
                self.let_go(owed.control.pk)

    def forget_dismissed(self, stored: StoredReleases) -> None:
        for owed in self:
            if owed.failures and owed.since < stored.asked and owed.control.pk not in stored.ports:
                del self._owed[owed.control.pk]

    def wait(self, *, fresh: bool = False) -> float:
        """Seconds until an output must be turned off."""
        times = [self._time_of(owed) for owed in self._owed.values() if not (fresh and owed.failures)]
        return min(times, default=math.inf) - time.monotonic()

    def end_within(self, seconds: float) -> bool:
        """Whether an exchange that long could stretch a pulse. A held key's end is in sight only once it is silent."""
        now = time.monotonic()
        for owed in self._owed.values():
            horizon = min(seconds, FALLEN_SILENT) if owed.held else seconds
            if not owed.failures and owed.due - now < horizon:
                return True
        return False

    @property
    def any_held(self) -> bool:
        """A key is down, and may be let go at any moment."""
        return any(owed.held or owed.due == math.inf for owed in self._owed.values())

    def next_due(self) -> Owed | None:
        now = time.monotonic()
        due = [owed for owed in self._owed.values() if self._time_of(owed) <= now]
        return min(due, key=lambda owed: (owed.failures > 0, owed.due), default=None)

    def send(self, owed: Owed, write_off: Callable[[Route], None]) -> bool:
        """Makes one try. False if that failed, with the cause in `owed.fault`."""
        owed.held = False
        began = time.monotonic()
        owed.due = min(owed.due, began)
        try:
            write_off(owed.route)
        except ProtocolError as fault:
            now = time.monotonic()
            owed.fault = fault
            owed.failures += 1
            owed.due = now
            # A timeout is followed by a quiet time, usually as long. Then the rest of the port's work gets a turn.
            self._retries_from = now + min(2 * (now - began), LONGEST_RETRY) + RELEASE_RETRY
            return False
        self._owed.pop(owed.control.pk, None)
        self._db_writer.put(partial(pulses.released, owed.control))
        return True

    def _time_of(self, owed: Owed) -> float:
        return max(owed.due, self._retries_from) if owed.failures else owed.due
