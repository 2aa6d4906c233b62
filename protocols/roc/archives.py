"""Collecting hourly and daily archives: everything at first, and after that only what is new."""

import struct
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta

from protocols.errors import DeviceError
from protocols.host import DeviceEvent, Record
from protocols.roc.addresses import ArchiveAddress, parse_point
from protocols.roc.archive_position import Position, Slot
from protocols.roc.clock import note_clock
from protocols.roc.codec import Misfit
from protocols.roc.codes import LoginRefused, PartlyRead
from protocols.roc.device_time import with_year
from protocols.roc.dialogue import POINTER_TRUSTED, Steps
from protocols.roc.link import Link
from protocols.roc.messages import (
    MAX_HISTORY,
    READ_CLOCK,
    READ_POINTERS,
    STAMPS,
    Stamp,
    decode_history,
    decode_pointers,
    encode_history_read,
)
from protocols.roc.settings import PointOptions
from protocols.specs import PointSpec

RETRY = timedelta(minutes=5)
OVERDUE_PERIODS = 3


class _Overtaken(Exception):
    """The device wrote over slots that were being read."""


@dataclass(slots=True)
class _Ring:
    name: str
    base: int
    size: int
    period: timedelta
    pointer: int = 0
    stamps: dict[int, bytes] = field(default_factory=dict)
    """Those read in this pass, which all points share."""

    def pointer_in(self, reply: bytes) -> int:
        pointers = decode_pointers(reply)
        pointer = pointers.hourly_pointer if self.name == "hourly" else pointers.daily_pointer
        if pointer > self.size:
            raise DeviceError(
                f"The {self.name} pointer is {pointer}, beyond an archive of {self.size} records",
                cure=f"Set the device's {self.name}_records option.",
            )
        return pointer % self.size

    def before_pointer(self, count: int) -> list[int]:
        return [index % self.size for index in range(self.pointer - count, self.pointer)]


@dataclass(slots=True)
class _Archive:
    point: PointSpec
    number: int
    ring: _Ring
    checked: tuple[int, datetime] | None = None
    """The pointer at the end of the last collection, and when that was."""
    fault: DeviceError | None = None

    @property
    def key(self) -> str:
        return f"{self.ring.name}:{self.number}:{self.point.id}"

    def due(self, now: datetime) -> bool:
        if not self.checked or self.checked[0] != self.ring.pointer:
            return True
        return abs(now - self.checked[1]) > (RETRY if self.fault else POINTER_TRUSTED)


class Collector:
    def __init__(self, link: Link, points: Sequence[PointSpec], period: float) -> None:
        self._link, self._host, self._period = link, link.host, period
        options = link.options
        rings = {
            "hourly": _Ring("hourly", 0, options.hourly_records, timedelta(hours=1)),
            "daily": _Ring("daily", options.daily_base, options.daily_records, timedelta(days=1)),
        }
        self._archives = [
            _Archive(point, address.point, rings[address.ring])
            for point in sorted(points, key=lambda point: not PointOptions.read(point.options).collect_first)
            if isinstance(address := parse_point(point), ArchiveAddress)
        ]
        self._per_request = min(MAX_HISTORY, (link.limit - 3) // 4)
        self._drift = timedelta()

    def collect(self) -> Steps[None]:
        while True:
            try:
                yield from self._pass()
                break
            except _Overtaken:
                continue
        faults = {archive.point.name: archive.fault for archive in self._archives if archive.fault}
        self._show(f"{len(faults)} of {len(self._archives)} cannot be read" if faults else "Up to date")
        if faults:
            raise PartlyRead(next(iter(faults.values())), list(faults))

    def _pass(self) -> Steps[None]:
        reply = yield READ_POINTERS
        due = []
        for archive in self._archives:
            try:
                archive.ring.pointer, archive.ring.stamps = archive.ring.pointer_in(reply), {}
            except DeviceError as fault:
                archive.fault, archive.checked = fault, None
                continue
            if archive.due(self._host.now()):
                due.append(archive)
        self._publish([archive for archive in self._archives if archive not in due])
        if not due:
            return
        device_now, drift = note_clock(self._link, (yield READ_CLOCK))
        self._drift = timedelta(seconds=drift)
        for place, archive in enumerate(due, 1):
            try:
                yield from self._catch_up(archive, device_now, f"{archive.point.name} ({place} of {len(due)})")
                archive.fault = None
            except LoginRefused:
                raise
            except DeviceError as fault:
                archive.fault = fault
            archive.checked = archive.ring.pointer, self._host.now()
            # Those done earlier too, or they would go stale during a long first collection.
            self._publish([other for other in self._archives if other not in due[place:]])

    def _catch_up(self, archive: _Archive, device_now: datetime, label: str) -> Steps[None]:
        ring, position = archive.ring, self._position(archive)
        slots, unbroken = yield from self._new_slots(ring, position, device_now, label)
        records, events = ([], []) if unbroken or not slots else self._gap(archive, position, slots[0])
        done = 0
        while done < len(slots):
            self._show(f"Collecting {label}: {done} of {len(slots)} records")
            indexes = [slot.index for slot in slots[done : done + self._per_request]]
            raws = yield from self._read(ring, archive.number, indexes)
            yield from self._check_not_overtaken(ring, indexes[0])
            values = [struct.unpack("<f", raw)[0] for raw in raws]
            records += position.advance(archive.point, slots[done : done + len(raws)], values, self._link.zone)
            self._host.keep(self._link.device, archive.key, asdict(position), records=records, events=events)
            records, events, done = [], [], done + len(raws)

    def _new_slots(
        self, ring: _Ring, position: Position, device_now: datetime, label: str
    ) -> Steps[tuple[list[Slot], bool]]:
        """The used slots after `position`, oldest first, and whether its own record is still in the device."""
        unbroken = False
        if 0 <= position.index < ring.size:
            indexes = ring.before_pointer((ring.pointer - position.index - 1) % ring.size + 1)
            yield from self._read_stamps(ring, indexes, label)
            unbroken = ring.stamps[position.index].hex() == position.stamp
        indexes = indexes[1:] if unbroken else ring.before_pointer(ring.size)
        yield from self._read_stamps(ring, indexes, label)
        slots = [
            Slot(index, ring.stamps[index], wall)
            for index in indexes
            if (wall := with_year(Stamp(*ring.stamps[index]), device_now))
        ]
        # The record may only have moved, as when the archive was resized.
        moved = [at for at, slot in enumerate(slots) if not unbroken and slot.wall.isoformat() == position.wall]
        return (slots[moved[0] + 1 :], True) if moved else (slots, unbroken)

    def _read_stamps(self, ring: _Ring, indexes: Sequence[int], label: str) -> Steps[None]:
        while unread := [index for index in indexes if index not in ring.stamps]:
            if len(indexes) > self._per_request:
                self._show(f"Collecting {label}: {len(indexes) - len(unread)} of {len(indexes)} times")
            ring.stamps.update(zip(unread, (yield from self._read(ring, STAMPS, unread)), strict=False))

    def _read(self, ring: _Ring, number: int, indexes: Sequence[int]) -> Steps[tuple[bytes, ...]]:
        """As many of the first `indexes` as lie in a row. So no request crosses the ring's end."""
        count = sum(index == indexes[0] + at for at, index in enumerate(indexes[: self._per_request]))
        raws = decode_history((yield encode_history_read(0, number, ring.base + indexes[0], count)))
        if not 0 < len(raws) <= count:
            raise Misfit(f"The device sent {len(raws)} records where {count} were asked for")
        return raws

    def _check_not_overtaken(self, ring: _Ring, index: int) -> Steps[None]:
        """Times and values are read apart, so a slot written in between would get the wrong time."""
        writes_to_spare = (index - ring.pointer) % ring.size
        if writes_to_spare < min(24, ring.size // 2):
            written = (ring.pointer_in((yield READ_POINTERS)) - ring.pointer) % ring.size
            if written > writes_to_spare:
                raise _Overtaken

    def _gap(self, archive: _Archive, position: Position, oldest: Slot) -> tuple[list[Record], list[DeviceEvent]]:
        last, period = position.time, archive.ring.period
        resumed = self._link.zone.instant(oldest.wall, last)
        if last is None or resumed - last < period * 1.5:
            return [], []
        missing = round((resumed - last) / period) - 1
        text = (
            f"{archive.point.name} has a gap of {missing} {archive.ring.name} records between "
            f"{self._link.zone.wall(last):%Y-%m-%d %H:%M} and {oldest.wall:%Y-%m-%d %H:%M}: "
            "the device overwrote or cleared them before they could be collected"
        )
        data = {
            "point": archive.point.name,
            "after": last.isoformat(),
            "before": resumed.isoformat(),
            "missing": missing,
        }
        return [Record(archive.point, position.claim(last + period), None)], [
            DeviceEvent("archive_gap", text, data=data)
        ]

    def _position(self, archive: _Archive) -> Position:
        """Always from storage, so that a refused `keep` leaves nothing half advanced."""
        stored = self._host.recall(self._link.device, archive.key) or {}
        return Position(**{**stored, "stretches": [list(stretch) for stretch in stored.get("stretches", ())]})

    def _publish(self, archives: Sequence[_Archive]) -> None:
        newest = {}
        for archive in archives:
            position, points = self._position(archive), [archive.point]
            if archive.fault:
                self._host.unreadable(points, archive.fault.words())
            elif position.time is None or position.value is None:
                self._host.unreadable(points, "The archive has no value yet.", blank=True)
            elif self._host.now() + self._drift - position.time > OVERDUE_PERIODS * archive.ring.period:
                self._host.unreadable(
                    points, f"The device has archived nothing since {position.wall.replace('T', ' ')}."
                )
            else:
                self._host.readings(points, [position.value], period=self._period)
            if position.time:
                newest[f"Newest {archive.ring.name} record"] = position.time
        if newest:
            self._host.show(self._link.device, newest)

    def _show(self, progress: str) -> None:
        self._host.show(self._link.device, {"Archives": progress})
