"""Turning a Comm-Troller's configuration table into a port, its device and its points."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from protocols.errors import SettingError
from protocols.legacy import Conversion, OldCard
from protocols.optrol.addresses import MAX_UNIT, Kind, assign
from protocols.optrol.codec import DATA_BITS, Word
from protocols.optrol.table import Table, read_table, table_error
from protocols.specs import Role

HEADER_BYTES = 50
UNIT, PLC_COUNT, RADIO_DELAY, BAUD, MUST_BE_ONE, SWAP, RTS_DELAY, STARTS = 0, 1, 2, 4, 7, 15, 16, 30
UNUSED_HEADER = (*range(8, 15), *range(18, 30), *range(35, HEADER_BYTES))
BLOCK_BYTES = 57
BLOCK_BYTES_USED = 21
MAX_PLCS = 8
BAUD_CODES = {4: 300, 5: 600, 6: 1200, 8: 2400}
RTS_COUNT_MS = 0.006313
NAMES = {
    Kind.STATUS: "status input",
    Kind.ANALOG: "analog input",
    Kind.ACCUMULATOR: "accumulator",
    Kind.CONTROL: "control",
    Kind.SETPOINT: "setpoint",
}


@dataclass(frozen=True, slots=True)
class Area:
    """The words of one kind in one PLC."""

    kind: Kind
    plc: int
    start: int
    """A byte address in the PLC."""
    count: int


def convert(text: str, role: Role | str = Role.SLAVE) -> Conversion:
    """As a slave, the port takes the Comm-Troller's place. As a master, it polls that Comm-Troller."""
    if role not in tuple(Role):
        raise SettingError(f"Unknown role '{role}'. Choose slave or master", field="role")
    table = read_table(text)
    try:
        unit, plcs, baud = _header(table)
    except SettingError as error:
        raise table_error(f"{error.message}. {table.reading}") from None
    areas = [area for plc in range(plcs) for area in _areas(table, HEADER_BYTES + plc * BLOCK_BYTES)]
    options: dict[str, Any] = {}
    points: list[dict[str, Any]] = []
    matrix: dict[Word, Kind] = {}
    for index, kind in enumerate(Kind):
        if count := sum(area.count for area in areas if area.kind is kind):
            start = Word(*divmod(table.byte(STARTS + index, f"the first channel/point of the {NAMES[kind]}s"), 16))
            try:
                words = assign(matrix, kind, start, count)
            except SettingError as error:
                raise table_error(f"{table.name(STARTS + index)}: {error.message}") from None
            options |= {f"{kind}_start": str(start), f"{kind}_words": count}
            points += _points(kind, words)
    device = {"name": f"unit{unit}", "label": f"Unit {unit}", "address": unit, "options": options, "points": points}
    port = {"name": "optrol", "protocol": "optrol", "role": str(role), "baud": baud, "options": {"bit_rate": baud}}
    if role == Role.SLAVE and (delay := _rts_delay_ms(table)):
        port |= {"rts_keying": True, "rts_on_ms": delay}
    notes = [*_table_notes(table, plcs), *_role_notes(table, areas, Role(role))]
    return Conversion([port | {"devices": [device]}], notes)


def _header(table: Table) -> tuple[int, int, int]:
    unit, plcs = table.byte(UNIT, "the unit"), table.byte(PLC_COUNT, "the number of PLCs")
    if unit > MAX_UNIT:
        raise table_error(f"{table.name(UNIT)}: the unit must be from 0 to {MAX_UNIT}, not {unit}")
    if not 1 <= plcs <= MAX_PLCS:
        raise table_error(f"{table.name(PLC_COUNT)}: the number of PLCs must be from 1 to {MAX_PLCS}, not {plcs}")
    if (code := table.byte(BAUD, "the baud rate")) not in BAUD_CODES:
        known = ", ".join(f"{known:02X} ({baud})" for known, baud in BAUD_CODES.items())
        raise table_error(f"{table.name(BAUD)}: the baud rate's code must be one of {known}, not {code:02X}")
    if table.byte(MUST_BE_ONE, "header byte 7") != 1:
        raise table_error(f"{table.name(MUST_BE_ONE)}: header byte 7 must be 01")
    return unit, plcs, BAUD_CODES[code]


def _areas(table: Table, block: int) -> list[Area]:
    plc = table.byte(block, "a PLC's address")
    areas: list[Area] = []
    for index, kind in enumerate(Kind):
        at, name = block + 1 + 4 * index, f"{NAMES[kind]}s"
        if not (count := table.byte(at + 1, f"the number of {name}")):
            continue
        if (size := table.byte(at, f"the size of the {name}")) != 2:
            raise table_error(f"{table.name(at)}: {name} must have 2 bytes to a word, not {size}")
        start = table.byte(at + 2, f"the address of the {name}") << 8 | table.byte(at + 3, f"the address of the {name}")
        if areas and start not in (allowed := _following(areas[-1])):
            raise table_error(
                f"{table.name(at + 3)}: the data must be contiguous, so the {name} must follow the "
                f"{NAMES[areas[-1].kind]}s at {' or '.join(f'{address:04X}' for address in allowed)}, not {start:04X}"
            )
        areas.append(Area(kind, plc, start, count))
    return areas


def _following(area: Area) -> list[int]:
    # The manual's text steps 4 bytes past each accumulator, and its example 2.
    return [area.start + size * area.count for size in ((2, 4) if area.kind is Kind.ACCUMULATOR else (2,))]


def _points(kind: Kind, words: list[Word]) -> Iterator[dict[str, Any]]:
    contacts = [f".{contact}" for contact in range(DATA_BITS)] if kind.has_contacts else [""]
    for number, address in enumerate((f"{word}{contact}" for word in words for contact in contacts), 1):
        name = NAMES[kind].capitalize()
        point = {"name": f"{kind}_{number}", "label": f"{name} {number}", "address": address, "group": f"{name}s"}
        yield {**point, "writable": True} if kind.is_output else point


def _rts_delay_ms(table: Table) -> int:
    return math.ceil(((table.get(RTS_DELAY) or 0) << 8 | (table.get(RTS_DELAY + 1) or 0)) * RTS_COUNT_MS)


def _table_notes(table: Table, plcs: int) -> Iterator[str]:
    if table.pointer:
        yield f"{table.pointer} was taken as the pointer to the table, which has no counterpart."
    if table.get(RADIO_DELAY) or table.get(RADIO_DELAY + 1):
        yield f"{table.name(RADIO_DELAY)}: the radio delay is ignored, as it is by the Comm-Troller."
    end = HEADER_BYTES + plcs * BLOCK_BYTES
    blocks = range(HEADER_BYTES, end, BLOCK_BYTES)
    unused = [*UNUSED_HEADER, *(block + byte for block in blocks for byte in range(BLOCK_BYTES_USED, BLOCK_BYTES))]
    if stray := dict.fromkeys(table.name(offset) for offset in unused if table.get(offset)):
        yield f"{', '.join(stray)}: bytes that should be zero are not, and were ignored."
    if beyond := [word for word, digits in table.words.items() if 2 * (word - table.base) >= end and digits != "0000"]:
        yield f"Words from {min(beyond):03} on were ignored: they lie past the block of PLC {plcs}, the header's last."
    if plcs > 1:
        yield "Each PLC's points are assumed to follow those of the PLC before it; the manual does not say."


def _role_notes(table: Table, areas: list[Area], role: Role) -> Iterator[str]:
    yield "Writes stay off until the port's assumed_layouts option is on."
    yield "The baud rate is the OPTROL line's. If the converter's serial side differs, change baud and keep bit_rate."
    if role is Role.MASTER:
        yield "PLC addresses, the swap flag and the RTS delay stay with the Comm-Troller, and have no counterpart."
        return
    yield "Give each point a source; until then the host reads it as not good. PLC addresses have no counterpart."
    before = dict.fromkeys(Kind, 0)
    for area in areas:
        first = before[area.kind] + 1
        before[area.kind] += area.count * (DATA_BITS if area.kind.has_contacts else 1)
        yield (
            f"{area.kind}_{first} to {area.kind}_{before[area.kind]} were in PLC {area.plc:02X} (hex), "
            f"from word {area.start // 2} (byte {area.start:04X} hex)."
        )
    if before[Kind.CONTROL]:
        yield "To pass a control word to one register, replace its 16 contacts with one point at its channel/point."
    if table.get(SWAP):
        yield "The swap to backup PLC 0B was on. Give each point a backup_source to keep it."


CARD = OldCard("Comm-Troller for OPTROL", Role.SLAVE, lambda text, role, _: convert(text, role))
