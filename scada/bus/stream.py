"""The stream of readings, and each point's latest one.

Latest readings lie in pages of fixed-size rows indexed by point id, so that a reply's hundred
neighbouring points are stored by one SETRANGE. Their meanings lie in pages of their own.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import orjson

from scada.bus.client import MAX_BLOCK_MS, bus, script
from scada.bus.readings import MEANING, ROW, Batch, Note, blank_rows

STREAM = "readings"
NOTES = "latest:notes"
MEANINGS = "latest:meanings:"
PAGE = 1024
HARD_LIMIT = 500_000
"""Entries. The stream is normally trimmed long before this."""
READ_COUNT = 500

_PUBLISH = f"""
redis.call('XADD', '{STREAM}', 'MAXLEN', '~', {HARD_LIMIT}, '*', 'rows', ARGV[1], 'notes', ARGV[2], 'meanings', ARGV[3])
local runs, row, meaning = ARGV[4], {ROW.itemsize}, {MEANING.itemsize}
for at = 1, #runs, 16 do
  local page, slot, start, stop = struct.unpack('<I4I4I4I4', runs, at)
  redis.call('SETRANGE', 'latest:' .. page, slot * row, string.sub(ARGV[1], start * row + 1, stop * row))
  redis.call('SETRANGE', '{MEANINGS}' .. page, slot * meaning, string.sub(ARGV[3], start * meaning + 1, stop * meaning))
end
for at = 5, #ARGV, 2 do redis.call('HSET', '{NOTES}', ARGV[at], ARGV[at + 1]) end
"""


def publish(batch: Batch, client: Any = None) -> None:
    """`client` may be a pipeline, for readings that must stand or fall with other commands."""
    if not len(batch.rows):
        return
    ids = batch.rows["id"].astype(np.int64)
    ends = np.append(np.flatnonzero((np.diff(ids) != 1) | (ids[1:] % PAGE == 0)) + 1, len(ids))
    starts = np.append(0, ends[:-1])
    page, slot = np.divmod(ids[starts], PAGE)
    runs = np.column_stack((page, slot, starts, ends)).astype("<u4")
    notes = [part for number, note in batch.notes.items() for part in (int(ids[number]), orjson.dumps(list(note)))]
    arguments = [*batch.encode(), batch.encode_meanings(), runs.tobytes(), *notes]
    script(_PUBLISH)(args=arguments, client=bus() if client is None else client)


def latest(ids: Sequence[int]) -> Batch:
    """One row for each id, in order. Judge their quality with `qualities_at`."""
    rows = blank_rows(ids)
    if not len(rows):
        return Batch(rows)
    taken_under = np.zeros(len(rows), MEANING)
    page_of, slot_of = np.divmod(rows["id"], PAGE)
    pages = np.unique(page_of).tolist()
    found = bus().mget([key for page in pages for key in (f"latest:{page}", f"{MEANINGS}{page}")])
    for page, data, meanings in zip(pages, found[::2], found[1::2], strict=True):
        stored = Batch.decode(data or b"", b"", meanings or b"")
        wanted = np.flatnonzero((page_of == page) & (slot_of < len(stored.rows)))
        wanted = wanted[stored.rows["id"][slot_of[wanted]] != 0]
        rows[wanted] = stored.rows[slot_of[wanted]]
        taken_under[wanted] = stored.meanings[slot_of[wanted]]
    noted = np.flatnonzero(rows["noted"]).tolist()
    texts = bus().hmget(NOTES, rows["id"][noted].tolist()) if noted else []
    notes = {number: Note(*orjson.loads(text)) for number, text in zip(noted, texts, strict=True) if text}
    return Batch(rows, notes, taken_under)


def has_reading(point_id: int) -> bool:
    """Whether Redis holds a latest reading of it, of any quality. Far cheaper than `latest`."""
    page, slot = divmod(point_id, PAGE)
    start = slot * ROW.itemsize
    return any(bus().getrange(f"latest:{page}", start, start + ROW.itemsize - 1))


def decode_entry(fields: Mapping[bytes, bytes]) -> Batch:
    return Batch.decode(fields[b"rows"], fields[b"notes"], fields.get(b"meanings", b""))


def decode_entries(entries: Sequence[Any]) -> Batch:
    """Join the entries of an XREAD or XREADGROUP. Those trimmed while pending come with no fields."""
    return Batch.join([decode_entry(fields) for _, fields in entries if fields])


def stream_end() -> bytes:
    newest = bus().xrevrange(STREAM, count=1)
    return newest[0][0] if newest else b"0-0"


class Follower:
    """Follows the stream from now on, for readers that need no past. After an error, make a new one."""

    def __init__(self) -> None:
        self.position = stream_end()

    def read(self, block_ms: int = MAX_BLOCK_MS) -> Batch | None:
        return self.take(bus().xread({STREAM: self.position}, count=READ_COUNT, block=block_ms))

    def take(self, reply: Any) -> Batch | None:
        if not reply:
            return None
        entries = reply[0][1]
        self.position = entries[-1][0]
        return decode_entries(entries)
