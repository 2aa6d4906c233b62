"""The two global tables: where they lie, what fills them, and the broadcasts that carry them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from protocols.errors import Refused, SettingError
from protocols.horner.addresses import (
    ANALOG_TYPES,
    DISCRETE_TYPES,
    LAST_REFERENCE,
    TYPE_CODES,
    Reference,
    parse_point,
    parse_reference,
)
from protocols.horner.codec import Change
from protocols.horner.codes import BAD_OFFSET, BAD_TYPE, bad_setting, station_fault
from protocols.horner.settings import PointOptions, PortOptions
from protocols.modbus.addresses import Cell
from protocols.modbus.addresses import Table as ModbusTable
from protocols.modbus.codec import MAX_BITS, MAX_REGISTERS, Function
from protocols.modbus.registers import encode_value
from protocols.specs import PointSpec, PortSpec
from protocols.values import DataType, Value

MAX_WORDS = 2 * MAX_REGISTERS


@dataclass(frozen=True, slots=True)
class Slot:
    """A point's place in a table."""

    point: PointSpec
    reference: Reference
    cell: Cell
    """Its `start` is the reference's number."""
    fail_data: bytes = b"\0"
    is_quality: bool = False
    """It holds whether the point's source is good, and not its value."""


def slots_of(point: PointSpec, reference: Reference) -> list[Slot]:
    """The point's own, and then that of its quality bit if it has one."""
    options = PointOptions.read(point.options)
    kind = point.type or (DataType.BOOL if reference.discrete else DataType.INT16)
    if reference.discrete and kind is not DataType.BOOL:
        raise SettingError(f"{reference} is one bit, so its type is bool, not {kind}", field="type")
    if kind in (DataType.STRING, DataType.INT8, DataType.UINT8):
        raise SettingError(f"The analog table holds whole words, so {kind} does not suit it", field="type")
    table = ModbusTable.COIL if reference.discrete else ModbusTable.HOLDING
    cell = Cell(table, reference.number, kind, point.order, max(kind.bits // 16, 1))
    try:
        fail_data = encode_value(cell, _unlikely(kind) if options.fail_value is None else options.fail_value)
    except Refused as misfit:
        raise SettingError(f"fail_value: {misfit.message}", field="options") from None
    slots = [Slot(point, reference, cell, fail_data)]
    if options.quality_bit:
        bit = parse_reference(options.quality_bit)
        if bit is None or not bit.discrete:
            raise bad_setting(0xC6, f"The quality bit '{options.quality_bit}' must be a %I, %Q, %T or %M reference")
        slots.append(Slot(point, bit, Cell(ModbusTable.COIL, bit.number, DataType.BOOL), is_quality=True))
    return slots


def _unlikely(kind: DataType) -> Value:
    if kind is DataType.BOOL:
        return False
    low, high = kind.limits
    return math.nan if kind.is_float else low or high


@dataclass(frozen=True, slots=True)
class Broadcast:
    function: int
    start: int
    """On the wire."""
    first: int
    """The number of its first reference."""
    count: int
    slots: Sequence[Slot]


class Table:
    """Raises the manual's setting errors: C6-C8 for the discrete table, C9-CB for the analog one."""

    def __init__(self, options: PortOptions, slots: Sequence[Slot], *, discrete: bool) -> None:
        self.discrete = discrete
        self.slots = [slot for slot in slots if slot.reference.discrete == discrete]
        self._name = "discrete" if discrete else "analog"
        self._bad_type, self._bad_offset, self._bad_length = (0xC6, 0xC7, 0xC8) if discrete else (0xC9, 0xCA, 0xCB)
        self.start = self._find_start(options.discrete_table if discrete else options.analog_table)
        self.length = self._find_length(options.discrete_length if discrete else options.analog_length)
        self.origin = self.start.number if options.offsets == "table" else 1
        """The number of the reference at offset 0."""
        self.at: dict[int, Slot] = {}
        for slot in self.slots:
            self._place(slot)

    def broadcasts(self) -> Iterator[Broadcast]:
        function, size = (
            (Function.WRITE_COILS, MAX_BITS) if self.discrete else (Function.WRITE_REGISTERS, MAX_REGISTERS)
        )
        end = self.start.number + self.length
        for first in range(self.start.number, end, size):
            count = min(size, end - first)
            slots = [slot for slot in self.slots if slot.cell.start < first + count and first < slot.cell.end]
            yield Broadcast(function, first - self.origin, first, count, slots)

    def holds(self, number: int) -> bool:
        return 0 <= number - self.start.number < self.length

    def _find_start(self, given: str) -> Reference:
        if not given and self.slots:
            return Reference(self.slots[0].reference.type, 1)
        if not given:
            return Reference("M" if self.discrete else "R", 1)
        start = parse_reference(given)
        if start is None or start.discrete != self.discrete:
            types = ", ".join(f"%{name}" for name in (DISCRETE_TYPES if self.discrete else ANALOG_TYPES))
            raise bad_setting(self._bad_type, f"The {self._name} table cannot start at '{given}'. Its types: {types}")
        if not 1 <= start.number <= LAST_REFERENCE:
            raise bad_setting(self._bad_offset, f"There is no {start}: references run from 1 to {LAST_REFERENCE}")
        return start

    def _find_length(self, given: int | None) -> int:
        reach = max((slot.cell.end - self.start.number for slot in self.slots), default=0)
        length = max(reach, 0) if given is None else given
        most = MAX_BITS if self.discrete else MAX_WORDS
        if length > most:
            raise bad_setting(
                self._bad_length,
                f"The {self._name} table would be {length} long from {self.start}, and at most {most} are broadcast. "
                f"Shorten it, or move its start with {self._name}_table",
            )
        if self.start.number + length - 1 > LAST_REFERENCE:
            raise bad_setting(self._bad_offset, f"The {self._name} table runs past reference {LAST_REFERENCE}")
        return length

    def _place(self, slot: Slot) -> None:
        what = f"{slot.reference} of {slot.point.name}"
        if slot.reference.type != self.start.type:
            raise bad_setting(
                self._bad_type, f"{what} cannot be in the {self._name} table, which is %{self.start.type}"
            )
        for number in range(slot.cell.start, slot.cell.end):
            if not self.holds(number):
                raise bad_setting(self._bad_offset, f"{what} lies outside the table: {self.length} from {self.start}")
            if other := self.at.get(number):
                raise SettingError(f"{what} overlaps {other.point.name}. All the panels of a bus share the tables")
            self.at[number] = slot


class Tables:
    def __init__(self, port: PortSpec, options: PortOptions) -> None:
        self.slots = [
            slot
            for _, point in port.points()
            if isinstance(address := parse_point(point.address), Reference)
            for slot in slots_of(point, address)
        ]
        self.discrete = Table(options, self.slots, discrete=True)
        self.analog = Table(options, self.slots, discrete=False)

    def broadcasts(self) -> list[Broadcast]:
        return [*self.discrete.broadcasts(), *self.analog.broadcasts()]

    def of(self, reference: Reference) -> Table:
        return self.discrete if reference.discrete else self.analog

    def changed(self, change: Change) -> Reference:
        """The reference that a change is for, or the manual's logical error."""
        for table in (self.discrete, self.analog):
            if change.type == TYPE_CODES[table.start.type]:
                if not table.holds(table.origin + change.offset):
                    raise station_fault(BAD_OFFSET)
                return Reference(table.start.type, table.origin + change.offset)
        raise station_fault(BAD_TYPE)
