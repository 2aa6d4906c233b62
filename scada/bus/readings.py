"""Readings in bulk: the unit in which values move through Longline."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np
import orjson
from numpy.typing import NDArray

from protocols.values import Value

ROW = np.dtype(
    [("id", "<u4"), ("quality", "u1"), ("noted", "?"), ("value", "<f8"), ("time", "<i8"), ("lifetime", "<u4")]
)
"""`time` is in ms since 1970 and `lifetime` in ms after it. `value` is scaled, and NaN if there is none."""
MEANING = np.dtype("<u4")
_NO_MEANINGS = np.zeros(0, MEANING)

Rows = NDArray[np.void]

FOREVER = 0xFFFFFFFF
"""The lifetime of a value that Longline itself holds."""
EXACT_BELOW = 2**53
CLOCK_SLACK_MS = 5000


class Quality(IntEnum):
    UNKNOWN = 0
    GOOD = 1
    STALE = 2
    BAD = 3

    @property
    def word(self) -> str:
        return self.name.lower()


_GOOD = int(Quality.GOOD)  # numpy compares with an int five times as fast as with a member of an enum.


class Note(NamedTuple):
    """What does not fit in a row."""

    exact: int | str | None = None
    """Text, or an integer with more digits than a float holds."""
    reason: str = ""
    """Why the value is bad."""


def now_ms() -> int:
    return time.time_ns() // 1_000_000


def qualities_at(rows: Rows, now: int) -> NDArray[np.uint8]:
    """Staleness is judged by the reader, so that a dead engine cannot leave values looking good.

    A reading from the future was taken before the clock was set back, so its age is unknown.
    """
    age = now - rows["time"]
    lifetime = rows["lifetime"]
    stale = (rows["quality"] == _GOOD) & (lifetime != FOREVER) & ((age > lifetime) | (age < -CLOCK_SLACK_MS))
    return np.where(stale, np.uint8(Quality.STALE), rows["quality"])


def blank_rows(ids: Sequence[int] | NDArray[np.integer]) -> Rows:
    rows = np.zeros(len(ids), ROW)
    rows["id"] = ids
    rows["value"] = np.nan
    return rows


@dataclass(frozen=True, slots=True)
class Batch:
    """Rows in the order they were read. A point may appear more than once."""

    rows: Rows
    notes: Mapping[int, Note] = field(default_factory=dict)
    """By row number."""
    meanings: NDArray[np.uint32] = field(default_factory=lambda: _NO_MEANINGS)
    """For each row, the version of its point's settings that it was taken under, or 0 if it depends on none.

    Whoever makes a batch from another's rows must pass these on.
    """

    def __post_init__(self) -> None:
        if len(self.meanings) < len(self.rows):
            padded = np.zeros(len(self.rows), MEANING)
            padded[: len(self.meanings)] = self.meanings
            object.__setattr__(self, "meanings", padded)

    @classmethod
    def of(cls, values: Mapping[int, Value | None], *, lifetime: int = FOREVER, at: int | None = None) -> Self:
        """Good values by point id; None gives an unknown one. For a few values, not for polling."""
        rows = blank_rows(list(values))
        notes = {}
        rows["time"] = now_ms() if at is None else at
        rows["lifetime"] = lifetime
        for number, value in enumerate(values.values()):
            if value is None:
                continue
            rows["quality"][number] = Quality.GOOD
            if not isinstance(value, str):
                rows["value"][number] = value
            if isinstance(value, str) or (isinstance(value, int) and abs(value) >= EXACT_BELOW):
                notes[number] = Note(value)
        rows["noted"][list(notes)] = True
        return cls(rows, notes)

    @classmethod
    def join(cls, batches: Sequence[Self]) -> Self:
        if len(batches) == 1:
            return batches[0]
        notes: dict[int, Note] = {}
        start = 0
        for batch in batches:
            notes.update((start + number, note) for number, note in batch.notes.items())
            start += len(batch.rows)
        # Joining the bytes is many times quicker than numpy's field-by-field concatenation.
        rows = np.frombuffer(b"".join([batch.rows.tobytes() for batch in batches]), ROW)
        meanings = np.frombuffer(b"".join([batch.meanings.tobytes() for batch in batches]), MEANING)
        return cls(rows, notes, meanings)

    def encode(self) -> tuple[bytes, bytes]:
        notes = orjson.dumps([[number, *note] for number, note in self.notes.items()]) if self.notes else b""
        return self.rows.tobytes(), notes

    def encode_meanings(self) -> bytes:
        return self.meanings.tobytes()

    @classmethod
    def decode(cls, rows: bytes, notes: bytes, meanings: bytes = b"") -> Self:
        """Readings that an earlier release buffered have no meanings."""
        listed = orjson.loads(notes) if notes else ()
        by_row = {number: Note(exact, reason) for number, exact, reason in listed}
        return cls(np.frombuffer(rows, ROW), by_row, np.frombuffer(meanings, MEANING))
