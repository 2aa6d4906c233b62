"""One entry of a 3100/3150-ROC card's command list, with the words that it points to, as a command and its points."""

import math
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from protocols.errors import SettingError
from protocols.listing import Block, Missing, read_each
from protocols.roc.addresses import REPLY_FIELDS
from protocols.roc.codec import Opcode
from protocols.roc.formats import NUMBERS, Format, Tlp, decode_value
from protocols.roc.messages import MAX_HISTORY, TABLE_SLOTS
from protocols.roc.parameters import parameter_at
from protocols.roc.settings import CommandOptions
from protocols.values import DataType

MODE, UNIT, GROUP, OPCODE, COUNT, SOURCE, DESTINATION, TYPE, POLL, PATH = range(10)
TITLES = {
    Opcode.SET_CLOCK: "Set the clock",
    Opcode.READ_TABLE: "Opcode table",
    Opcode.READ_POINTERS: "Pointers",
    Opcode.READ_DAY: "One day's history",
    Opcode.READ_HISTORY: "History",
    Opcode.READ_PARAMETERS: "Read parameters",
    Opcode.WRITE_PARAMETERS: "Write parameters",
}
BY_SIZE = {1: NUMBERS[DataType.UINT8], 2: NUMBERS[DataType.UINT16], 4: NUMBERS[DataType.FLOAT32]}
MEMORY_WORDS = 4000
CLOCK_BYTES = 6
MOST_CLOCK_BYTES = 9
MOST_PARAMETERS = 255
HOURS = 24


@dataclass(slots=True)
class Translation:
    """What an entry asks of its device."""

    number: int
    entry: Block
    memory: Block
    opcode: Opcode
    options: dict[str, Any] = field(default_factory=dict)
    points: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"command{self.number}"

    def translate(self) -> None:
        """Raises `Missing` if the words that the entry points to are not listed."""
        {
            Opcode.SET_CLOCK: self._clock,
            Opcode.READ_TABLE: self._table,
            Opcode.READ_POINTERS: self._pointers,
            Opcode.READ_DAY: self._day,
            Opcode.READ_HISTORY: self._history,
            Opcode.READ_PARAMETERS: self._read,
            Opcode.WRITE_PARAMETERS: self._write,
        }[self.opcode]()
        try:
            CommandOptions.read({"opcode": self.opcode, **self.options})
        except SettingError as error:
            raise self._source().error(0, f"for command {self.number}, {error.message.rstrip('.')}") from None

    def note(self, words: str) -> None:
        self.notes.append(f"Command {self.number} ({self.entry.start}): {words}.")

    def _source(self) -> Block:
        return self.memory.at(self.entry.word(SOURCE, "the source address", 0, MEMORY_WORDS - 1))

    def _word(self, at: int, what: str, low: int = 0, high: int = 255) -> int:
        return self._source().word(at, f"{what} of command {self.number}", low, high)

    def _reply(self, name: str, label: str, part: str | int) -> None:
        self.points.append({"name": name, "label": label, "address": f"reply:{part}", "command": self.name})

    def _clock(self) -> None:
        count = self.entry.word(COUNT, "the count of opcode 8", CLOCK_BYTES, MOST_CLOCK_BYTES)
        self.note("it will send Longline's time, not the PLC's")
        if extra := [self._word(at, "an extra byte") for at in range(CLOCK_BYTES, count)]:
            self.options["extra"] = extra

    def _table(self) -> None:
        table = self._word(0, "the table")
        start = self._word(1, "the first slot", 0, TABLE_SLOTS - 1)
        count = self._word(2, "the number of slots", 1, TABLE_SLOTS - start)
        self.options |= {"table": table, "start": start, "count": count}
        for slot in range(start, start + count):
            self._reply(f"table{table}_slot{slot}", f"Table {table}, slot {slot}", slot - start)

    def _pointers(self) -> None:
        for name in REPLY_FIELDS[Opcode.READ_POINTERS]:
            self._reply(name, name.replace("_", " ").capitalize(), name)

    def _day(self) -> None:
        point = self._word(0, "the history point")
        day = self._word(1, "the day", 0, 31)
        self.options |= {"history_point": point, "day": day, "month": self._word(2, "the month", 0, 12)}
        if day:
            self.note("its date is fixed. If the ladder moved it on, clear day and month to read yesterday")
        for hour in range(HOURS):
            self._reply(f"day{point}_hour{hour}", f"History point {point}, hour {hour}", hour)
        for part in ("daily", "minimum", "maximum"):
            self._reply(f"day{point}_{part}", f"History point {point}, {part}", part)

    def _history(self) -> None:
        area = self._word(0, "the history area")
        point = self._word(1, "the history point")
        count = self._word(2, "the number of records", 1, MOST_PARAMETERS)
        start = self._word(3, "the pointer", 0, 65535)
        if count > MAX_HISTORY:
            self.note(f"a reply holds {MAX_HISTORY} records, so it asks for those and not for {count}")
            count = MAX_HISTORY
        self.options |= {"area": area, "history_point": point, "count": count, "start": start}
        self.note(
            "its four words are assumed to be area, history point, count and pointer. "
            f"If the ladder moved the pointer on, a point at hourly:{point} collects the archive in its place"
        )
        for record in range(count):
            self._reply(f"history{point}_{start + record}", f"History point {point}, record {start + record}", record)

    def _tlps(self) -> list[Tlp]:
        parts = ("a point type", "a logical number", "a parameter")
        count = self.entry.word(COUNT, "the number of parameters", 1, MOST_PARAMETERS)
        numbers = read_each(lambda at: self._word(at, parts[at % 3]), range(3 * count))
        return [Tlp(*numbers[at : at + 3]) for at in range(0, len(numbers), 3)]

    def _read(self) -> None:
        tlps = self._tlps()
        stripped = not self.entry.word(TYPE, "the type of opcode 180", 0, 1)
        # The card strips TLPs only from values that are all of one size.
        sizes = {known.format.size for tlp in tlps if (known := parameter_at(tlp))}
        likely = BY_SIZE.get(sizes.pop()) if stripped and len(sizes) == 1 else None
        for tlp in dict.fromkeys(tlps):
            if parameter_at(tlp):
                self.points.append(_parameter(tlp) | {"command": self.name})
            elif likely:
                self.points.append(_parameter(tlp) | {"type": str(likely.type), "command": self.name})
                self.note(f"{tlp} is not in the built-in table, and is assumed to be {likely.type} like the others")
            else:
                self.note(f"{tlp} is left out, since it is not in the built-in table. Add it as a point with a type")

    def _write(self) -> None:
        tlps = self._tlps()
        if not self.entry.get(TYPE):  # as in one of the manual's own examples
            self.note(f"its type gives no size for the values, so it has no points for {'; '.join(map(str, tlps))}")
            return
        sized = self.entry.choice(TYPE, "the size in bytes of what opcode 181 writes", BY_SIZE)
        values = self.memory.at(self.entry.word(DESTINATION, "the address of the values", 0, MEMORY_WORDS - 1))
        for tlp, raw in zip(tlps, self._raw_values(values, len(tlps), sized.size), strict=True):
            self.points.append(self._written(tlp, sized, raw))
        if sized.size == 4:
            self.note("each value's two words are assumed to be high word first. Check the values before enabling it")

    def _raw_values(self, values: Block, count: int, size: int) -> Iterator[bytes | None]:
        """Each as it goes on the wire, or None if it is not listed."""
        width = max(size // 2, 1)
        for at in range(0, count * width, width):
            try:
                words = [values.word(at + part, "a value", 0, 255 if size == 1 else 65535) for part in range(width)]
            except Missing:
                yield None
            else:
                yield struct.pack(f"<{width}H", *reversed(words))[:size]

    def _written(self, tlp: Tlp, sized: Format, raw: bytes | None) -> dict[str, Any]:
        known = parameter_at(tlp)
        point = _parameter(tlp)
        point |= {"name": f"set_{point['name']}", "label": f"{point['label']} (written)"}
        form = known.format if known and known.format.packing and known.format.size == sized.size else sized
        if not known or form is not known.format:
            point["type"] = str(form.type)
            self.note(f"{tlp} is assumed to be {form.type}, from the size that the card wrote")
        value = None if raw is None else float(decode_value(form, raw))
        if value is None or not math.isfinite(value):
            self.note(f"no value is listed for {tlp}. Give {point['name']} a source or a value, and this command")
            return point
        options: dict[str, Any] = {"value": int(value) if form.type.is_integer else _shortest(value)}
        if known and not known.writable:
            options["assume_writable"] = True
            self.note(f"it writes {tlp}, which the built-in table marks read-only")
        return point | {"command": self.name, "options": options}


def _shortest(value: float) -> float:
    """0.6 rather than 0.6000000238418579, which is the same float32."""
    return float(str(np.float32(value)))


def _parameter(tlp: Tlp) -> dict[str, Any]:
    known = parameter_at(tlp)
    label = f"{known.point_type} {tlp.logical}: {known.name}" if known else f"Parameter {tlp}"
    return {"name": "_".join(re.findall(r"[a-z0-9]+", label.lower()))[:48], "label": label, "address": str(tlp)}
