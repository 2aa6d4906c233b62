"""Turning a Comm-Troller's configuration table into a port, its device and its points."""

import math
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from typing import Any

from protocols.errors import SettingError
from protocols.legacy import Conversion, OldCard
from protocols.listing import BadWord, Problems
from protocols.listing.problems import ListingError, naming_also
from protocols.optrol.addresses import MAX_UNIT, Kind, assign
from protocols.optrol.codec import DATA_BITS, Word
from protocols.optrol.legacy_table import Table, read_table
from protocols.specs import Role

HEADER_BYTES = 50
UNIT = 0
PLC_COUNT = 1
RADIO_DELAY = 2
BAUD = 4
MUST_BE_ONE = 7
SWAP = 15
RTS_DELAY = 16
STARTS = 30
UNUSED_HEADER = (*range(8, 15), *range(18, 30), *range(35, HEADER_BYTES))
BLOCK_BYTES = 57
BLOCK_BYTES_USED = 21
MAX_PLCS = 8
BAUD_CODES = {4: 300, 5: 600, 6: 1200, 8: 2400}
RTS_COUNT_MS = 0.006313
MISREAD = 3
"""With this many of the header's four bytes wrong, the words are out of place and the rest would tell nothing."""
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


def convert(text: str, role: Role = Role.SLAVE) -> Conversion:
    """As a slave, the port takes the Comm-Troller's place. As a master, it polls that Comm-Troller."""
    typos = Problems()
    problems = Problems()
    plcs = 1
    table = read_table(text, typos)
    areas: list[Area] = []
    with naming_also(typos):
        with problems:
            unit = _header_byte(table, UNIT, "the unit", range(MAX_UNIT + 1), f"from 0 to {MAX_UNIT}")
        with problems:
            plcs = _header_byte(table, PLC_COUNT, "the number of PLCs", range(1, MAX_PLCS + 1), f"from 1 to {MAX_PLCS}")
        with problems:
            codes = ", ".join(f"{code:02X} ({baud})" for code, baud in BAUD_CODES.items())
            baud = BAUD_CODES[_header_byte(table, BAUD, "the baud rate's code", BAUD_CODES, f"one of {codes}")]
        with problems:
            _header_byte(table, MUST_BE_ONE, "header byte 7", (1,), "01")
        if wrong := len(problems.found):
            problems.found.append(ListingError(table.reading))
        if wrong >= MISREAD:
            problems.raise_any()
        for plc in range(plcs):
            with problems:
                areas += _areas(table, HEADER_BYTES + plc * BLOCK_BYTES, problems)
        with problems:
            options, points = _matrix(table, areas)
        problems.raise_any()
    device = {"name": f"unit{unit}", "label": f"Unit {unit}", "address": unit, "options": options, "points": points}
    port = {"name": "optrol", "protocol": "optrol", "role": str(role), "baud": baud, "options": {"bit_rate": baud}}
    if role == Role.SLAVE and (delay := _rts_delay_ms(table)):
        port |= {"rts_keying": True, "rts_on_ms": delay}
    notes = [*_table_notes(table, plcs), *_role_notes(table, areas, role)]
    return Conversion([port | {"devices": [device]}], notes)


def _header_byte(table: Table, offset: int, what: str, allowed: Container[int], rule: str) -> int:
    if (value := table.byte(offset, what)) not in allowed:
        raise BadWord(f"{table.name(offset)}: {what} must be {rule}, not {value}")
    return value


def _areas(table: Table, block: int, problems: Problems) -> list[Area]:
    plc = table.byte(block, "a PLC's address")
    areas: list[Area] = []
    allowed: list[int] = []
    for index, kind in enumerate(Kind):
        at = block + 1 + 4 * index
        name = f"{NAMES[kind]}s"
        if not (count := table.byte(at + 1, f"the number of {name}")):
            continue
        if (size := table.byte(at, f"the size of the {name}")) != 2:
            problems.found.append(BadWord(f"{table.name(at)}: {name} must have 2 bytes to a word, not {size}"))
        start = table.byte(at + 2, f"the address of the {name}") << 8 | table.byte(at + 3, f"the address of the {name}")
        area = Area(kind, plc, start, count)
        following = _following(area)
        if areas and start not in allowed:
            places = " or ".join(f"{address:04X}" for address in _following(areas[-1]))
            rule = f"the data must be contiguous, so the {name} must follow the {NAMES[areas[-1].kind]}s at {places}"
            problems.found.append(BadWord(f"{table.name(at + 3)}: {rule}, not {start:04X}"))
            # The next area is not at fault for following on from where this one should have been.
            following += [address for due in allowed for address in _following(replace(area, start=due))]
        areas.append(area)
        allowed = following
    return areas


def _matrix(table: Table, areas: list[Area]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The device's options and its points."""
    options: dict[str, Any] = {}
    points: list[dict[str, Any]] = []
    matrix: dict[Word, Kind] = {}
    problems = Problems()
    for offset, kind in enumerate(Kind, STARTS):
        if count := sum(area.count for area in areas if area.kind is kind):
            with problems:
                start = Word(*divmod(table.byte(offset, f"the first channel/point of the {NAMES[kind]}s"), 16))
                try:
                    words = assign(dict(matrix), kind, start, count)
                except SettingError as error:
                    raise BadWord(f"{table.name(offset)}: {error.message}") from None
                matrix |= dict.fromkeys(words, kind)
                options |= {f"{kind}_start": str(start), f"{kind}_words": count}
                points += _points(kind, words)
    problems.raise_any()
    return options, points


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
