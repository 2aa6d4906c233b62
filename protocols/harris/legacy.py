"""Turning a 3100/3150-HAR card's configuration block into ports, RTUs and points."""

from collections.abc import Iterator
from typing import Any

from protocols.errors import SettingError
from protocols.harris.framing import SIX_BITS
from protocols.harris.ports import MAX_PORTS, PortType
from protocols.legacy import Conversion, OldCard
from protocols.listing import Block, Listing, ListingError, Problems, from_listing, read_each
from protocols.listing.prosoft import MODE, PORT_WORDS, serial_settings
from protocols.specs import Role

RTU_COUNT = 25
ADDRESSES = 26
PORT_TYPES = 30
BLOCK_WORDS = 58
MAX_RTUS = 4
TYPE_BITS = 0x000F
DEBUG = 0x0100
NO_LRC = 0x0200
DATA_BITS = {1: 8, 3: 7}
SMALL_ANALOG = 513
SMALL_ANALOG_POINTS = 32
TYPE_CODES = {
    0: PortType.UNUSED,
    257: PortType.STATUS,
    258: PortType.STATUS63,
    SMALL_ANALOG: PortType.ANALOG,
    514: PortType.ANALOG,
    769: PortType.RAISE_LOWER,
    1025: PortType.ACCUMULATOR12,
    1026: PortType.ACCUMULATOR24,
    1027: PortType.ACCUMULATOR32,
    1537: PortType.SETPOINT,
}


def convert(listing: Listing, role: Role) -> Conversion:
    """As a slave, the ports take the card's place. As a master, one port polls that card."""
    config = listing.configuration(*([min(listing.values)] if len(listing.files) == 1 else []))
    if not config.peek(BLOCK_WORDS):
        raise SettingError(f"The listing has no configuration block at {config.start}", field="at")
    used = {n: words for n in (1, 2) if (words := config.at(PORT_WORDS * (n - 1))).get(MODE) & TYPE_BITS}
    notes: list[str] = []
    problems = Problems()
    with problems:
        if not used:
            rule = "bits 0-3 of this word must be 1 (8 bit) or 3 (7 bit)"
            raise ListingError(f"{config.name(MODE)}: neither port is a Harris slave: {rule}")
        ports = read_each(lambda number: _port(number, used[number], role, notes), used)
    with problems:
        rtus = _rtus(config)
    problems.raise_any()
    if role is Role.MASTER and ports[1:]:
        del ports[1:]
        notes.append("Both of the card's ports serve the same RTUs, so only port 1 is polled.")
    for place, port in enumerate(ports):
        suffix = "_port2" if place else ""
        port["devices"] = [_device(address, codes, suffix) for address, codes in rtus.items()]
    if ports[1:]:
        notes.append("Both of the card's ports served the same RTUs. Each port has its own copy, with its own sources.")
    if role is Role.SLAVE:
        notes.append("Give each point a source, or delete it: until then its port reports offline.")
    notes.append(
        "Controls are off. Make each output writable and give it "
        + ("a target" if role is Role.SLAVE else "its trip_state if it is a breaker")
        + "; raise/lower and setpoints also need the port's assumed_layouts option."
    )
    return Conversion(ports, notes)


def _port(number: int, block: Block, role: Role, notes: list[str]) -> dict[str, Any]:
    word = block.get(MODE)
    problems = Problems()
    if word & TYPE_BITS not in DATA_BITS:
        problems.found.append(block.error(MODE, f"bits 0-3 must be 1 (8 bit) or 3 (7 bit), not {word & TYPE_BITS}"))
    with problems:
        line = serial_settings(block, TYPE_BITS | DEBUG | NO_LRC)
    problems.raise_any()
    if word & DEBUG:
        notes.append(f"{block.name(MODE)}: debug mode has no counterpart. Use the line monitor on the port's page.")
    if role is Role.MASTER and line.pop("rts_keying", False):
        del line["rts_on_ms"], line["rts_off_ms"]
        notes.append(f"The RTS delays of port {number} stay with the card, and have no counterpart.")
    port = {"name": f"harris{number}", "label": f"Harris port {number}", "protocol": "harris", "role": str(role)}
    options = {"options": {"check_lrc": False}} if word & NO_LRC and role is Role.SLAVE else {}
    return {**port, **line, "data_bits": DATA_BITS[word & TYPE_BITS], **options}


def _rtus(config: Block) -> dict[int, list[int]]:
    """The type codes of each RTU's ports, by its address."""
    problems = Problems()
    count = 1
    addresses: list[int] = []
    codes: list[list[int]] = []
    with problems:
        count = config.word(RTU_COUNT, "the number of active slaves", 1, MAX_RTUS)
    for rtu in range(count):
        with problems:
            address = config.word(ADDRESSES + rtu, f"the address of RTU #{rtu + 1}", 1, SIX_BITS)
            if address in addresses:
                raise config.error(ADDRESSES + rtu, f"two RTUs have the address {address}")
            addresses.append(address)
        with problems:
            codes.append(_type_codes(config.at(PORT_TYPES + MAX_PORTS * rtu), f"RTU #{rtu + 1}"))
    problems.raise_any()
    return dict(zip(addresses, codes, strict=True))


def _type_codes(block: Block, rtu: str) -> list[int]:
    known = {code: code for code in TYPE_CODES}
    codes = read_each(lambda at: block.choice(at, f"the type of port {at} of {rtu}", known), range(MAX_PORTS))
    while codes and TYPE_CODES[codes[-1]] is PortType.UNUSED:
        codes.pop()
    if not codes:
        raise block.error(0, f"{rtu} is active, but none of its ports has a type")
    return codes


def _device(address: int, codes: list[int], suffix: str) -> dict[str, Any]:
    return {
        "name": f"rtu{address}{suffix}",
        "label": f"RTU {address} on port 2" if suffix else f"RTU {address}",
        "address": address,
        "options": {"ports": [str(TYPE_CODES[code]) for code in codes]},
        "points": [point for at, code in enumerate(codes) for point in _points(at, code)],
    }


def _points(port: int, code: int) -> Iterator[dict[str, Any]]:
    kind = TYPE_CODES[code]
    name = kind.rstrip("0123456789")
    title = name.replace("_", "/").capitalize()
    for number in range(SMALL_ANALOG_POINTS if code == SMALL_ANALOG else kind.size):
        address = f"{port}/{number}"
        yield {
            "name": f"{name}_{port}_{number}",
            "label": f"{title} {address}",
            "address": address,
            "group": f"Port {port}: {title}",
        }


CARD = OldCard("ProSoft 3100/3150-HAR", Role.SLAVE, from_listing(convert), ("config",))
