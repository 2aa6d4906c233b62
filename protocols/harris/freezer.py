"""Freezes a served RTU's accumulators on its own clock's boundaries, and remembers across restarts."""

from collections import deque
from collections.abc import Sequence
from datetime import datetime, timedelta

from protocols.errors import Refused
from protocols.harris.addresses import Placed
from protocols.harris.clock import MS, RtuClock
from protocols.harris.messages import FREEZE_CHOICES, FREEZE_NOW, FREEZE_STOP
from protocols.host import Host, Record, Sample
from protocols.specs import DeviceSpec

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

        kept = host.recall(device, KEY) or {}
        clock.offset_ms = kept.get("clock_offset_ms", 0)
        self.minutes: int | None = kept.get("minutes")
        self.last = datetime.fromisoformat(kept["last"]) if kept.get("last") else None
        values = kept.get("frozen", {})
        self.frozen = {point.id: Sample(*values[at]) for at, point in self._points.items() if at in values}
        """What is served in place of the live values, by point id."""
        self._plan()
        self._mark_missed()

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
            self.minutes, self.frozen = None, {}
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
        self.last, self._dirty = when, True

    def _mark_missed(self) -> None:
        """Freezes that fell while nothing was running leave a gap in history."""
        if self.minutes and self.last and self.frozen:
            missed = self._clock.true_time(self._clock.boundary_after(self._clock.read(self.last), self.minutes))
            if self.last + ON_TIME < missed <= self._host.now():
                self._unstored.extend(Record(point, missed, None) for point in self._points.values())
                self._dirty = True

    def _store(self) -> None:
        if not self._dirty:
            return
        frozen = {at: self.frozen.get(point.id) for at, point in self._points.items()}
        state = {
            "clock_offset_ms": self._clock.offset_ms,
            "minutes": self.minutes,
            "last": self.last.isoformat() if self.last else None,
            "frozen": {at: [sample.value, sample.good] for at, sample in frozen.items() if sample},
        }
        try:
            self._host.keep(self._device, KEY, state, records=tuple(self._unstored))
        except Refused:
            return  # storage is behind: the master is served from memory, and the next tick tries again
        self._unstored.clear()
        self._dirty = False
