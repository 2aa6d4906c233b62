"""Turning an HE693RTM705-01 card's COMM_REQ block into a port, its panels and the points of its tables."""

from collections.abc import Mapping
from typing import Any

from protocols.horner.addresses import ANALOG_TYPES, DISCRETE_TYPES, LAST_REFERENCE, MAX_STATIONS, Reference
from protocols.horner.settings import BAUD_RATES
from protocols.horner.tables import MAX_WORDS
from protocols.legacy import Conversion, OldCard
from protocols.listing import Block, Listing, ListingError, Problems, from_listing, read_each
from protocols.listing.rows import Address
from protocols.modbus.codec import MAX_BITS
from protocols.specs import Role

LENGTH = 0
PANELS = 6
BAUD = 7
PARAMETERS = 8
TURNAROUND = 9
BLOCK_WORDS = 21
DATA_LENGTH = 15
TWO_STOP_BITS, PARITY, ODD, ASCII, RS232, CYCLE = (1 << bit for bit in range(6))
TABLES = (("discrete", 15, DISCRETE_TYPES, MAX_BITS), ("analog", 18, ANALOG_TYPES, MAX_WORDS))
PLC_PLACES = {
    2: "status pointer type",
    3: "status pointer offset",
    11: "status table type",
    12: "status table offset",
    13: "information table type",
    14: "information table offset",
}
SCAN_SECONDS = 0.2


def convert(listing: Listing, role: Role) -> Conversion:
    block = listing.block("config", Address("Address", 0), _likely_start(listing))
    if block.peek(1) and (length := block.get(LENGTH)) != DATA_LENGTH:  # Then no other word is in its place.
        raise ListingError(
            f"{block.name(LENGTH)}: a COMM_REQ block begins with its length, {DATA_LENGTH}, not {length}"
        )
    problems = Problems()
    with problems:
        count = block.word(PANELS, "the number of panels", 1, MAX_STATIONS)
    with problems:
        baud = block.choice(BAUD, "the baud rate", {rate: rate for rate in BAUD_RATES})
    with problems:
        flags = block.word(PARAMETERS, "the port parameter word", 0, 2 * CYCLE - 1)
    with problems:
        turnaround = block.word(TURNAROUND, "the turn-around time")
    with problems:
        tables = read_each(lambda table: _table(block, *table), TABLES)
    problems.raise_any()
    panels: list[dict[str, Any]] = [
        {"name": f"panel{station}", "label": f"Panel {station}", "address": station, "profile": "oiu037"}
        for station in range(1, count + 1)
    ]
    options: dict[str, Any] = {
        "framing": "ascii" if flags & ASCII else "rtu",
        "broadcast": "cycle" if flags & CYCLE else "all",
    }
    notes = [f"The bus is {'RS-232' if flags & RS232 else 'RS-485'}, so the port needs an adapter for that."]
    if turnaround:
        options["turnaround_ms"] = turnaround
    else:
        notes.append(
            f"{block.name(TURNAROUND)}: a turn-around time of 0 leaves no time to reply, so the usual is used."
        )
    options |= {key: value for settings, _ in tables for key, value in settings.items()}
    if points := [point for _, points in tables for point in points]:
        panels.append({"name": "tables", "label": "Global tables", "address": "global", "points": points})
        notes += [
            "Table offsets are assumed to count from 0, as the status pointer's does: offset 100 of %R is %R101.",
            "Give each point of the tables a source. Until then it is bad, and is sent as -32768, or 0 for a bit.",
            "Entries at the panels are off. Make their points writable, and turn on the port's assumed_layouts option.",
        ]
    port = {
        "name": "horner",
        "label": "Panel bus",
        "protocol": "horner",
        "poll": SCAN_SECONDS,
        "baud": baud,
        "data_bits": 7 if flags & ASCII else 8,
        "parity": _parity(flags),
        "stop_bits": 2 if flags & TWO_STOP_BITS else 1,
        "options": options,
        "devices": panels,
    }
    notes += block.without_counterpart(PLC_PLACES, "each panel's status, keys and screen are points")
    return Conversion([port], notes)


def _likely_start(listing: Listing) -> Address:
    """A register table may list more than the block, which is known by its length and its status pointer's type."""
    for address, value in listing.values.items():
        words = Block(listing, address).peek(BLOCK_WORDS) if value == DATA_LENGTH else []
        if len(words) == BLOCK_WORDS and words[1] == 0 and words[2] in ANALOG_TYPES.values():
            return address
    return min(listing.values)


def _table(
    block: Block, name: str, at: int, types: Mapping[str, int], longest: int
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Its options and its points."""
    problems = Problems()
    length = 1
    with problems:
        length = block.word(at + 2, f"the {name} table's length", 0, longest)
    if not length:
        return {f"{name}_length": 0}, []
    with problems:
        kind = block.choice(at, f"the {name} table's type", {code: kind for kind, code in types.items()})
    with problems:
        first = block.word(at + 1, f"the {name} table's offset", 0, LAST_REFERENCE - length) + 1
    problems.raise_any()
    addresses = [str(Reference(kind, number)) for number in range(first, first + length)]
    points = [
        {"name": address[1:].lower(), "label": address, "address": address, "group": f"{name.title()} table"}
        for address in addresses
    ]
    return {f"{name}_length": length, f"{name}_table": addresses[0]}, points


CARD = OldCard("Horner HE693RTM705-01", Role.MASTER, from_listing(convert), ("config",))


def _parity(flags: int) -> str:
    if not flags & PARITY:
        return "none"
    return "odd" if flags & ODD else "even"
