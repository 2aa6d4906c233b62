"""How far a point's archive has been collected, and the rule that gives each record a time of its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from protocols.host import Record
from protocols.roc.device_time import DeviceZone
from protocols.specs import PointSpec

STRETCHES_KEPT = 200


@dataclass(frozen=True, slots=True)
class Slot:
    """A used place in a ring."""

    index: int
    stamp: bytes
    wall: datetime


@dataclass(slots=True)
class Position:
    """The last record stored. The fields are stored as JSON under these names."""

    index: int = -1
    stamp: str = ""
    wall: str = ""
    value: float | None = None
    stretches: list[list[int]] = field(default_factory=list)
    """First and last second of each run of rising times. A clock that was set back starts a new one."""

    @property
    def time(self) -> datetime | None:
        return datetime.fromtimestamp(self.stretches[-1][1], UTC) if self.stretches else None

    def claim(self, time: datetime) -> datetime:
        """`time`, plus 1 ms for each earlier stretch that passed over it."""
        second = int(time.timestamp())
        if self.stretches and second > self.stretches[-1][1]:
            self.stretches[-1][1] = second
        else:
            self.stretches = [*self.stretches[-STRETCHES_KEPT:], [second, second]]
        if len(self.stretches) == 1:
            return time
        return time + timedelta(milliseconds=sum(first <= second <= last for first, last in self.stretches[:-1]))

    def advance(
        self, point: PointSpec, slots: Sequence[Slot], values: Sequence[float], zone: DeviceZone
    ) -> list[Record]:
        records = []
        time = self.time
        for slot, value in zip(slots, values, strict=True):
            self.value = value if math.isfinite(value) else None
            time = zone.instant(slot.wall, time)
            records.append(Record(point, self.claim(time), self.value))
        if slots:
            self.index = slots[-1].index
            self.stamp = slots[-1].stamp.hex()
            self.wall = slots[-1].wall.isoformat()
        return records
