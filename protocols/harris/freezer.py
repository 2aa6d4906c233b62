"""Freezes a served RTU's accumulators on its own clock's boundaries, and remembers across restarts."""

from collections import deque
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from protocols.errors import Refused
from protocols.harris.addresses import Placed, rtu_address
from protocols.harris.clock import MS, RtuClock
from protocols.harris.messages import FREEZE_CHOICES, FREEZE_NOW, FREEZE_STOP
from protocols.host import Host, Record, Sample
from protocols.kept import Kept
from protocols.specs import DeviceSpec, PointSpec

KEY = "freeze"
ON_TIME = timedelta(seconds=1)
"""A freeze later than this is recorded at the time it happened, not at its boundary."""
MAX_UNSTORED = 100_000


def interval_words(minutes: int | None) -> str:
    return FREEZE_CHOICES[minutes] if minutes else "Off"


class Freezer:
    def __init__(self, device: DeviceSpec, accumulators: Sequence[Placed], clock: RtuClock, host: Host) -> None:
        self._device = device
        self._clock = clock
        self._host = host
        self._points = {f"{placed.port}/{placed.number}": placed.point for placed in accumulators}
        self._unstored: deque[Record] = deque(maxlen=MAX_UNSTORED)
        self._dirty = False
        self._boundary: datetime | None = None
        """The next one, on the RTU's clock."""
        self._done_boundary: datetime | None = None

        self._address = rtu_address(device.address)
        self.minutes: int | None = None
        self.last: datetime | None = None
        self.frozen: dict[int, Sample] = {}
        """What is served in place of the live values, by point id."""
        state = Kept(host, device, KEY, self._address).recall()
        self._load(state)
        self._plan()
        self._mark_missed(state)

    def continue_from(self, earlier: "Freezer") -> None:
        """A boundary that passed during the edit is frozen at the next tick, and is not missed."""
        self._load(earlier._state())
        self._boundary = earlier._boundary
        self._done_boundary = earlier._done_boundary
        points = {point.id for point in self._points.values()}
        self._unstored.clear()
        self._unstored.extend(record for record in earlier._unstored if record.point.id in points)
        self._dirty = True

    def repointed(self, points: Sequence[PointSpec]) -> None:
        """What was frozen under another source or scale is no reading of the point as it is now."""
        for point in points:
            if point.id in self.frozen:
                self._spoil(point)

    @property
    def next(self) -> datetime | None:
        """In true time."""
        return self._clock.true_time(self._boundary) if self._boundary else None

    def command(self, minutes: int) -> None:
        """Obey one of `FREEZE_CHOICES`."""
        self.tick()
        if minutes == FREEZE_NOW:
            self._freeze(self._host.now())
        elif minutes == FREEZE_STOP:
            self.minutes = None
            self.frozen = {}
        else:
            self.minutes = minutes
        self._plan()
        self._dirty = True
        self._store()

    def clock_moved(self, step_ms: int) -> None:
        """A small correction across a boundary must neither skip its freeze nor repeat it."""
        if self.minutes and self._boundary:
            passed = self._clock.read(self._host.now()) >= self._boundary
            if not (passed and step_ms < self.minutes * 60_000):
                self._plan()
        self._dirty = True
        self.tick()

    def tick(self) -> None:
        if self.minutes and (due := self.next):
            now = self._host.now()
            if now >= due:
                self._done_boundary = self._boundary
                self._freeze(due if now - due < ON_TIME else now)
                self._plan()
            elif due - now > timedelta(minutes=2 * self.minutes):  # the computer's own clock was put back
                self._plan()
        self._store()

    def _plan(self) -> None:
        self._boundary = None
        if self.minutes:
            self._boundary = self._clock.boundary_after(self._clock.read(self._host.now()), self.minutes)
            if self._boundary == self._done_boundary:
                self._boundary += timedelta(minutes=self.minutes)

    def _freeze(self, when: datetime) -> None:
        if self.last and abs(when - self.last) < MS:
            when = self.last + MS
        for point in self._points.values():
            sample = self.frozen[point.id] = self._host.sample(point)
            value = float(sample.value) if sample.good and sample.value is not None else None
            self._unstored.append(Record(point, when, value))
        self.last = when
        self._dirty = True

    def _spoil(self, point: PointSpec) -> None:
        """Keep its port offline until the next freeze."""
        before = self.frozen.get(point.id)
        self.frozen[point.id] = Sample(before.value if before else None, good=False)
        self._dirty = True

    def _mark_missed(self, state: dict[str, Any]) -> None:
        """A freeze that fell while nothing was running is a gap, and the one before must not pass for it."""
        missed = self._due_when_stored(state)
        if missed and missed <= self._host.now():
            for point in self._points.values():
                self._unstored.append(Record(point, missed, None))
                self._spoil(point)

    def _due_when_stored(self, state: dict[str, Any]) -> datetime | None:
        if state.get("next"):
            return datetime.fromisoformat(state["next"])
        if not (self.minutes and self.last and self.frozen):
            return None
        # State of format version 1 has only the last freeze.
        return self._clock.true_time(self._clock.boundary_after(self._clock.read(self.last + ON_TIME), self.minutes))

    def _load(self, state: dict[str, Any]) -> None:
        self._clock.offset_ms = state.get("clock_offset_ms", 0)
        self.minutes = state.get("minutes")
        self.last = datetime.fromisoformat(state["last"]) if state.get("last") else None
        values = state.get("frozen", {})
        # Format version 1 does not say which point was frozen at each place.
        owners = state.get("points") or {at: point.id for at, point in self._points.items()}
        by_id = {owners[at]: Sample(*sample) for at, sample in values.items() if at in owners}
        self.frozen = {}
        if values:
            # A point that was added since has no frozen value, and its live one must not pass for one.
            self.frozen = {point.id: by_id.get(point.id, Sample(None, good=False)) for point in self._points.values()}

    def _state(self) -> dict[str, Any]:
        frozen = {at: self.frozen.get(point.id) for at, point in self._points.items()}
        return {
            "address": self._address,
            "clock_offset_ms": self._clock.offset_ms,
            "minutes": self.minutes,
            "last": self.last.isoformat() if self.last else None,
            "next": self.next.isoformat() if self.next else None,
            "points": {at: point.id for at, point in self._points.items()},
            "frozen": {at: [sample.value, sample.good] for at, sample in frozen.items() if sample},
        }

    def _store(self) -> None:
        if not self._dirty:
            return
        try:
            self._host.save_state(self._device, KEY, self._state(), records=tuple(self._unstored))
        except Refused:
            return  # storage is behind: the master is served from memory, and the next tick tries again
        self._unstored.clear()
        self._dirty = False
