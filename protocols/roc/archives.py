"""Collecting hourly and daily archives: everything at first, and after that only what is new.

Theory of operation
-------------------

A ROC keeps two rings, hourly and daily. A slot of a ring holds one value for each of the device's history points, and
one time stamp, which has no year. The ring's pointer names the slot that will be written next, which is the oldest.
Pointers, stamps and values are read by separate requests, and the device goes on writing in between.

For each archive point the host stores a `Position`: the slot and stamp of the last record collected. One pass is:

1. Read the pointers. An archive is due if its pointer has moved. It is also due after `POINTER_TRUSTED`, since a
   pointer may have gone right round, and after `RETRY` if it failed. Usually none is, and the pass ends here.
2. Read the device's clock, which gives the stamps their year.
3. For each archive that is due, read the stamps from its position up to the pointer. If the position's own slot still
   has the stored stamp, the slots after it are exactly what is new. Otherwise the ring has wrapped, or was cleared or
   resized, so read all its stamps and look for the position's time. If that is gone too, the whole ring is new, and
   the time before its oldest record is stored and journalled as a gap.
4. Read the values, oldest first, a request at a time. If they lie just ahead of the pointer, read the pointer again:
   had the device written over them meanwhile, they would be stored under old stamps, so the pass starts again.
5. Store each request's records together with the new position, all or nothing. So a collection that is cut off at
   any moment loses no record and repeats none.

An archive point's live reading is its newest record. It is bad if the archive cannot be read or has stopped growing.

The methods that talk to the device are generators, which yield a request and are sent its reply. That lets other
polls and controls have the line between any two requests: see `protocols.roc.dialogue`.
"""

import struct
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from protocols.errors import DeviceError
from protocols.host import DeviceEvent, Record
from protocols.roc.addresses import ArchiveAddress, parse_point
from protocols.roc.archive_position import Position, Slot
from protocols.roc.clock import note_clock
from protocols.roc.codec import MalformedReply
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
"""How long an archive that could not be read is left alone, unless its pointer moves."""
OVERDUE_PERIODS = 3
"""An archive whose newest record is this many periods old has stopped."""
NEAR_POINTER = 24
"""Slots that the device will write within this many records may be written while they are being read."""
REPLY_HEADER_BYTES = 3
VALUE_BYTES = 4


class _RingOverrun(Exception):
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
    slots: dict[int, Slot | None] = field(default_factory=dict)
    """The same, once they have been given their year. None for an unused slot."""

    def pointer_in(self, reply: bytes) -> int:
        pointers = decode_pointers(reply)
        pointer = {"hourly": pointers.hourly_pointer, "daily": pointers.daily_pointer}[self.name]
        if pointer > self.size:
            raise DeviceError(
                f"The {self.name} pointer is {pointer}, beyond an archive of {self.size} records",
                cure=f"Set the device's {self.name}_records option.",
            )
        return pointer % self.size

    def before_pointer(self, count: int) -> list[int]:
        """The newest slots, oldest first."""
        return [index % self.size for index in range(self.pointer - count, self.pointer)]

    def from_slot(self, index: int) -> list[int]:
        """That slot and every newer one."""
        newer = (self.pointer - index - 1) % self.size
        return self.before_pointer(newer + 1)


class _Visit(NamedTuple):
    """The end of an archive's last collection."""

    pointer: int
    time: datetime


class _NewSlots(NamedTuple):
    slots: list[Slot]
    """The used slots after the position, oldest first."""
    unbroken: bool
    """The position's own record is still in the device, so nothing between it and these was lost."""


@dataclass(slots=True, eq=False)
class _Archive:
    point: PointSpec
    number: int
    ring: _Ring
    last_visit: _Visit | None = None
    fault: DeviceError | None = None

    @property
    def key(self) -> str:
        return f"{self.ring.name}:{self.number}:{self.point.id}"

    def due(self, now: datetime) -> bool:
        if self.last_visit is None or self.last_visit.pointer != self.ring.pointer:
            return True
        since = abs(now - self.last_visit.time)
        if self.fault:
            return since > RETRY
        return since > POINTER_TRUSTED


class Collector:
    def __init__(self, link: Link, points: Sequence[PointSpec], period: float) -> None:
        self._link = link
        self._host = link.host
        self._period = period
        options = link.options
        rings = {
            "hourly": _Ring("hourly", 0, options.hourly_records, timedelta(hours=1)),
            "daily": _Ring("daily", options.daily_base, options.daily_records, timedelta(days=1)),
        }
        self._archives: list[_Archive] = []
        for point in sorted(points, key=lambda point: not PointOptions.read(point.options).collect_first):
            address = parse_point(point)
            if isinstance(address, ArchiveAddress):
                self._archives.append(_Archive(point, address.point, rings[address.ring]))
        self._per_request = min(MAX_HISTORY, (link.limit - REPLY_HEADER_BYTES) // VALUE_BYTES)
        self._drift = timedelta()

    def collect(self) -> Steps[None]:
        while True:
            try:
                yield from self._pass()
                break
            except _RingOverrun:
                continue
        faults = {archive.point.name: archive.fault for archive in self._archives if archive.fault}
        if faults:
            self._show(f"{len(faults)} of {len(self._archives)} cannot be read")
            first_fault = next(iter(faults.values()))
            raise PartlyRead(first_fault, list(faults))
        self._show("Up to date")

    def _pass(self) -> Steps[None]:
        pointers_reply = yield READ_POINTERS
        due = self._due_archives(pointers_reply)
        self._publish([archive for archive in self._archives if archive not in due])
        if not due:
            return
        clock_reply = yield READ_CLOCK
        device_now, drift = note_clock(self._link, clock_reply)
        self._drift = timedelta(seconds=drift)
        for place, archive in enumerate(due, 1):
            try:
                yield from self._catch_up(archive, device_now, f"{archive.point.name} ({place} of {len(due)})")
                archive.fault = None
            except LoginRefused:
                raise
            except DeviceError as fault:
                archive.fault = fault
            archive.last_visit = _Visit(archive.ring.pointer, self._host.now())
            # Those done earlier too, or they would go stale during a long first collection.
            still_to_do = due[place:]
            self._publish([other for other in self._archives if other not in still_to_do])
        for archive in due:
            archive.ring.slots = {}

    def _due_archives(self, pointers_reply: bytes) -> list[_Archive]:
        """Also takes the new pointers, and forgets the stamps of the last pass."""
        due = []
        for archive in self._archives:
            try:
                archive.ring.pointer = archive.ring.pointer_in(pointers_reply)
            except DeviceError as fault:
                archive.fault = fault
                archive.last_visit = None
                continue
            archive.ring.stamps = {}
            archive.ring.slots = {}
            if archive.due(self._host.now()):
                due.append(archive)
        return due

    def _catch_up(self, archive: _Archive, device_now: datetime, label: str) -> Steps[None]:
        ring = archive.ring
        position = self._position(archive)
        slots, unbroken = yield from self._new_slots(ring, position, device_now, label)
        # A gap is stored with the first records after it.
        records: list[Record] = []
        events: list[DeviceEvent] = []
        if slots and not unbroken:
            records, events = self._gap(archive, position, slots[0])
        done = 0
        while done < len(slots):
            self._show(f"Collecting {label}: {done} of {len(slots)} records")
            indexes = [slot.index for slot in slots[done : done + self._per_request]]
            raws = yield from self._read(ring, archive.number, indexes)
            yield from self._check_not_overtaken(ring, indexes[0])
            values = [struct.unpack("<f", raw)[0] for raw in raws]
            records += position.advance(archive.point, slots[done : done + len(raws)], values, self._link.zone)
            self._host.save_state(self._link.device, archive.key, asdict(position), records=records, events=events)
            records = []
            events = []
            done += len(raws)

    def _new_slots(self, ring: _Ring, position: Position, device_now: datetime, label: str) -> Steps[_NewSlots]:
        if 0 <= position.index < ring.size:
            indexes = ring.from_slot(position.index)
            yield from self._read_stamps(ring, indexes, label)
            if ring.stamps[position.index].hex() == position.stamp:
                return _NewSlots(_used_slots(ring, indexes[1:], device_now), unbroken=True)
        whole_ring = ring.before_pointer(ring.size)
        yield from self._read_stamps(ring, whole_ring, label)
        slots = _used_slots(ring, whole_ring, device_now)
        if not position.wall:
            return _NewSlots(slots, unbroken=False)
        # The record may only have moved, as when the archive was resized.
        for place, slot in enumerate(slots):
            if slot.wall.isoformat() == position.wall:
                return _NewSlots(slots[place + 1 :], unbroken=True)
        return _NewSlots(slots, unbroken=False)

    def _read_stamps(self, ring: _Ring, indexes: Sequence[int], label: str) -> Steps[None]:
        while unread := [index for index in indexes if index not in ring.stamps]:
            if len(indexes) > self._per_request:
                self._show(f"Collecting {label}: {len(indexes) - len(unread)} of {len(indexes)} times")
            stamps = yield from self._read(ring, STAMPS, unread)
            ring.stamps.update(zip(unread, stamps, strict=False))

    def _read(self, ring: _Ring, number: int, indexes: Sequence[int]) -> Steps[tuple[bytes, ...]]:
        """As many of the first `indexes` as lie in a row. So no request crosses the ring's end."""
        first = indexes[0]
        count = sum(index == first + place for place, index in enumerate(indexes[: self._per_request]))
        reply = yield encode_history_read(0, number, ring.base + first, count)
        raws = decode_history(reply)
        if not 0 < len(raws) <= count:
            raise MalformedReply(f"The device sent {len(raws)} records where {count} were asked for")
        return raws

    def _check_not_overtaken(self, ring: _Ring, index: int) -> Steps[None]:
        """Times and values are read apart, so a slot written in between would get the wrong time."""
        writes_to_spare = (index - ring.pointer) % ring.size
        if writes_to_spare >= min(NEAR_POINTER, ring.size // 2):
            return
        pointers_reply = yield READ_POINTERS
        written = (ring.pointer_in(pointers_reply) - ring.pointer) % ring.size
        if written > writes_to_spare:
            raise _RingOverrun

    def _gap(self, archive: _Archive, position: Position, oldest: Slot) -> tuple[list[Record], list[DeviceEvent]]:
        """The record that starts a gap before `oldest`, and its journal entry. Neither, if no record is missing."""
        last = position.time
        period = archive.ring.period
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
        start_of_gap = Record(archive.point, position.claim(last + period), None)
        return [start_of_gap], [DeviceEvent("archive_gap", text, data=data)]

    def _position(self, archive: _Archive) -> Position:
        """Always from storage, so that a refused `keep` leaves nothing half advanced."""
        stored = self._host.load_state(self._link.device, archive.key) or {}
        stretches = [list(stretch) for stretch in stored.get("stretches", ())]  # A copy, since `claim` changes them.
        return Position(**{**stored, "stretches": stretches})

    def _publish(self, archives: Sequence[_Archive]) -> None:
        """Give each point its newest record as a live reading, or say why it has none."""
        newest = {}
        for archive in archives:
            position = self._position(archive)
            points = [archive.point]
            if archive.fault:
                self._host.unreadable(points, archive.fault.describe())
            elif position.time is None or position.value is None:
                self._host.unreadable(points, "The archive has no value yet.", blank=True)
            elif self._host.now() + self._drift - position.time > OVERDUE_PERIODS * archive.ring.period:
                since = position.wall.replace("T", " ")
                self._host.unreadable(points, f"The device has archived nothing since {since}.")
            else:
                self._host.readings(points, [position.value], period=self._period)
            if position.time:
                newest[f"Newest {archive.ring.name} record"] = position.time
        if newest:
            self._host.set_diagnostics(self._link.device, newest)

    def _show(self, progress: str) -> None:
        self._host.set_diagnostics(self._link.device, {"Archives": progress})


def _used_slots(ring: _Ring, indexes: Sequence[int], device_now: datetime) -> list[Slot]:
    """Those whose stamp is a time. One that was never written has none."""
    slots = []
    for index in indexes:
        if index not in ring.slots:
            stamp = ring.stamps[index]
            wall = with_year(Stamp(*stamp), device_now)
            ring.slots[index] = Slot(index, stamp, wall) if wall else None
        slot = ring.slots[index]
        if slot:
            slots.append(slot)
    return slots
