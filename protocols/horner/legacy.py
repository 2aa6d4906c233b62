"""Turning an HE693RTM705-01 card's COMM_REQ block into a port, its panels and the points of its tables."""

from collections.abc import Iterator, Mapping
from typing import Any

from protocols.horner.addresses import ANALOG_TYPES, DISCRETE_TYPES, LAST_REFERENCE, MAX_STATIONS, Reference
from protocols.horner.settings import BAUD_RATES
from protocols.horner.tables import MAX_WORDS
from protocols.legacy import Conversion, OldCard
from protocols.listing import Block, Listing
from protocols.listing.rows import Address
from protocols.modbus.codec import MAX_BITS
from protocols.specs import Role

LENGTH, PANELS, BAUD, PARAMETERS, TURNAROUND, BLOCK_WORDS = 0, 6, 7, 8, 9, 21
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


def convert(text: str, role: Role, starts: Mapping[str, str]) -> Conversion:
    listing = Listing(text, starts)
    block = listing.block("config", Address("Address", 0), _likely_start(listing))
    if block.peek(1):
        block.word(LENGTH, "the data block length, with which a COMM_REQ block begins,", DATA_LENGTH, DATA_LENGTH)
    panels = [
        {"name": f"panel{station}", "label": f"Panel {station}", "address": station, "profile": "oiu037"}
        for station in range(1, block.word(PANELS, "the number of panels", 1, MAX_STATIONS) + 1)
    ]
    baud = block.choice(BAUD, "the baud rate", {rate: rate for rate in BAUD_RATES})
    flags = block.word(PARAMETERS, "the port parameter word", 0, 2 * CYCLE - 1)
    options: dict[str, Any] = {
        "framing": "ascii" if flags & ASCII else "rtu",
        "broadcast": "cycle" if flags & CYCLE else "all",
    }
    notes = [f"The bus is {'RS-232' if flags & RS232 else 'RS-485'}, so the port needs an adapter for that."]
    if turnaround := block.word(TURNAROUND, "the turn-around time"):
        options["turnaround_ms"] = turnaround
    else:
        notes.append(
            f"{block.name(TURNAROUND)}: a turn-around time of 0 leaves no time to reply, so the usual is used."
        )
    if points := list(_tables(block, options)):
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
        "parity": ("odd" if flags & ODD else "even") if flags & PARITY else "none",
        "stop_bits": 2 if flags & TWO_STOP_BITS else 1,
        "options": options,
        "devices": panels,
    }
    notes += block.without_counterpart(PLC_PLACES, "each panel's status, keys and screen are points")
    return Conversion([port], [*notes, *listing.notes()])


def _likely_start(listing: Listing) -> Address:
    """A register table may list more than the block, which is known by its length and its status pointer's type."""
    for address, value in listing.values.items():
        words = Block(listing, address).peek(BLOCK_WORDS) if value == DATA_LENGTH else []
        if len(words) == BLOCK_WORDS and words[1] == 0 and words[2] in ANALOG_TYPES.values():
            return address
    return min(listing.values)


def _tables(block: Block, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for name, at, types, longest in TABLES:
        length = options[f"{name}_length"] = block.word(at + 2, f"the {name} table's length", 0, longest)
        if not length:
            continue
        kind = block.choice(at, f"the {name} table's type", {code: kind for kind, code in types.items()})
        first = block.word(at + 1, f"the {name} table's offset", 0, LAST_REFERENCE - length) + 1
        options[f"{name}_table"] = str(Reference(kind, first))
        for number in range(first, first + length):
            address = str(Reference(kind, number))
            yield {"name": address[1:].lower(), "label": address, "address": address, "group": f"{name.title()} table"}


CARD = OldCard("Horner HE693RTM705-01", Role.MASTER, convert, ("config",))
