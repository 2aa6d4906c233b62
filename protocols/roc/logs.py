"""Copying a device's alarm and event logs to the journal, each record once."""

from datetime import datetime, timedelta

from protocols.errors import DeviceError
from protocols.host import DeviceEvent
from protocols.roc.codec import MalformedReply, Opcode
from protocols.roc.dialogue import POINTER_TRUSTED, Steps
from protocols.roc.link import Link
from protocols.roc.log_records import decode_alarm, decode_event
from protocols.roc.messages import (
    LOG_RECORD,
    MAX_LOG,
    READ_POINTERS,
    LogPage,
    Pointers,
    decode_log_page,
    decode_pointers,
    encode_log_read,
)

USUAL_SIZE = 240


def log_ring(opcode: Opcode, pointers: Pointers) -> tuple[int, int]:
    """A log's pointer and size."""
    if opcode == Opcode.READ_ALARMS:
        pointer = pointers.alarm_pointer
        size = pointers.alarm_capacity or USUAL_SIZE
    else:
        pointer = pointers.event_pointer
        size = pointers.event_capacity or USUAL_SIZE
    return pointer % size, size


class _Log:
    def __init__(self, link: Link, opcode: Opcode, name: str) -> None:
        self._link = link
        self._opcode = opcode
        self._name = name
        self._key = f"log:{name}"
        self._decode = decode_alarm if opcode == Opcode.READ_ALARMS else decode_event
        self._checked: tuple[int, datetime] | None = None

    def collect(self, pointers: Pointers) -> Steps[None]:
        host = self._link.host
        device = self._link.device
        pointer, size = log_ring(self._opcode, pointers)
        if self._checked and self._checked[0] == pointer and abs(host.now() - self._checked[1]) < POINTER_TRUSTED:
            return
        state = host.load_state(device, self._key)
        left, events = yield from self._unread(state, pointer, size)
        last = datetime.fromisoformat(state["time"]) if state else None
        while left:
            start = (pointer - left) % size
            page = yield from self._page(start, min(left, size - start, MAX_LOG, (self._link.limit - 5) // LOG_RECORD))
            written = (page.pointer - pointer) % size
            for index, raw in enumerate(page.records, start):
                # A slot written since this pass began belongs to the next one.
                if (index - pointer) % size >= written and (record := self._decode(raw)):
                    last = self._link.zone.instant(record.wall, last and last - timedelta(seconds=1))
                    events.append(DeviceEvent(record.kind, record.text, last, record.data))
                    state = {"index": index, "record": raw.hex(), "time": last.isoformat()}
            if events:
                host.save_state(device, self._key, state, events=events)
            left = left - len(page.records)
            events = []
        self._checked = pointer, host.now()

    def _unread(self, state: dict[str, object] | None, pointer: int, size: int) -> Steps[tuple[int, list[DeviceEvent]]]:
        """How many slots before the pointer are new, and a warning if some may have been missed."""
        index = state["index"] if state else None
        if state and isinstance(index, int) and index < size:
            (known,) = (yield from self._page(index, 1)).records
            if known.hex() == state["record"]:
                return (pointer - index - 1) % size, []
        (oldest,) = (yield from self._page(pointer, 1)).records
        text = (
            f"The device's {self._name} log was overwritten or cleared since it was last read. Records may be missing"
        )
        return size if self._decode(oldest) else pointer, [DeviceEvent("archive_gap", text)] if state else []

    def _page(self, start: int, count: int) -> Steps[LogPage]:
        page = decode_log_page((yield encode_log_read(self._opcode, start, count)))
        if count == 1 and not page.records:
            return LogPage(start, page.pointer, (bytes(LOG_RECORD),))
        if not 0 < len(page.records) <= count:
            raise MalformedReply(f"The device sent {len(page.records)} {self._name}s where {count} were asked for")
        return page


class LogCollector:
    def __init__(self, link: Link) -> None:
        self._logs = _Log(link, Opcode.READ_ALARMS, "alarm"), _Log(link, Opcode.READ_EVENTS, "event")

    def collect(self) -> Steps[None]:
        pointers = decode_pointers((yield READ_POINTERS))
        faults = []
        for log in self._logs:
            try:
                yield from log.collect(pointers)
            except DeviceError as fault:
                faults.append(fault)
        if faults:
            raise faults[0]
