"""Turning a 3100/3150-HAR card's configuration block into ports, RTUs and points."""

from collections.abc import Iterator, Mapping
from typing import Any

from protocols.errors import SettingError
from protocols.harris.framing import SIX_BITS
from protocols.harris.ports import MAX_PORTS, PortType
from protocols.legacy import Conversion, OldCard
from protocols.listing import Block, Listing
from protocols.listing.prosoft import MODE, PORT_WORDS, serial_settings
from protocols.specs import Role

RTU_COUNT, ADDRESSES, PORT_TYPES, BLOCK_WORDS = 25, 26, 30, 58
MAX_RTUS = 4
TYPE_BITS, DEBUG, NO_LRC = 0x000F, 0x0100, 0x0200
DATA_BITS = {1: 8, 3: 7}
SMALL_ANALOG, SMALL_ANALOG_POINTS = 513, 32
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


def convert(text: str, role: Role, starts: Mapping[str, str]) -> Conversion:
    """As a slave, the ports take the card's place. As a master, one port polls that card."""
    listing = Listing(text, starts)
    config = listing.configuration(*([min(listing.values)] if len(listing.files) == 1 else []))
    if not config.peek(BLOCK_WORDS):
        raise SettingError(f"The listing has no configuration block at {config.start}", field="at")
    used = {n: words for n in (1, 2) if (words := config.at(PORT_WORDS * (n - 1))).get(MODE) & TYPE_BITS}
    if not used:
        raise config.error(MODE, "neither port is a Harris slave: bits 0-3 of this word must be 1 (8 bit) or 3 (7 bit)")
    notes: list[str] = []
    ports = [_port(number, block, role, notes) for number, block in used.items()]
    if role is Role.MASTER and ports[1:]:
        del ports[1:]
        notes.append("Both of the card's ports serve the same RTUs, so only port 1 is polled.")
    for place, port in enumerate(ports):
        port["devices"] = list(_rtus(config, "_port2" * place))
    if ports[1:]:
        notes.append("Both of the card's ports served the same RTUs. Each port has its own copy, with its own sources.")
    if role is Role.SLAVE:
        notes.append("Give each point a source, or delete it: until then its port reports offline.")
    notes.append(
        "Controls are off. Make each output writable and give it "
        + ("a target" if role is Role.SLAVE else "its trip_state if it is a breaker")
        + "; raise/lower and setpoints also need the port's assumed_layouts option."
    )
    return Conversion(ports, [*notes, *listing.notes()])


def _port(number: int, block: Block, role: Role, notes: list[str]) -> dict[str, Any]:
    line, word = serial_settings(block, TYPE_BITS | DEBUG | NO_LRC), block.get(MODE)
    if word & TYPE_BITS not in DATA_BITS:
        raise block.error(MODE, f"bits 0-3 must be 1 (8 bit) or 3 (7 bit), not {word & TYPE_BITS}")
    if word & DEBUG:
        notes.append(f"{block.name(MODE)}: debug mode has no counterpart. Use the line monitor on the port's page.")
    if role is Role.MASTER and line.pop("rts_keying", False):
        del line["rts_on_ms"], line["rts_off_ms"]
        notes.append(f"The RTS delays of port {number} stay with the card, and have no counterpart.")
    port = {"name": f"harris{number}", "label": f"Harris port {number}", "protocol": "harris", "role": str(role)}
    options = {"options": {"check_lrc": False}} if word & NO_LRC and role is Role.SLAVE else {}
    return {**port, **line, "data_bits": DATA_BITS[word & TYPE_BITS], **options}


def _rtus(config: Block, suffix: str) -> Iterator[dict[str, Any]]:
    seen = set()
    for rtu in range(config.word(RTU_COUNT, "the number of active slaves", 1, MAX_RTUS)):
        address = config.word(ADDRESSES + rtu, f"the address of RTU #{rtu + 1}", 1, SIX_BITS)
        if address in seen:
            raise config.error(ADDRESSES + rtu, f"two RTUs have the address {address}")
        seen.add(address)
        block = config.at(PORT_TYPES + MAX_PORTS * rtu)
        kinds = [block.choice(at, f"the type of port {at} of RTU #{rtu + 1}", TYPE_CODES) for at in range(MAX_PORTS)]
        while kinds and kinds[-1] is PortType.UNUSED:
            kinds.pop()
        if not kinds:
            raise block.error(0, f"RTU #{rtu + 1} is active, but none of its ports has a type")
        yield {
            "name": f"rtu{address}{suffix}",
            "label": f"RTU {address}" + " on port 2" * bool(suffix),
            "address": address,
            "options": {"ports": [str(kind) for kind in kinds]},
            "points": [point for at, kind in enumerate(kinds) for point in _points(at, kind, block.get(at))],
        }


def _points(port: int, kind: PortType, code: int) -> Iterator[dict[str, Any]]:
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


CARD = OldCard("ProSoft 3100/3150-HAR", Role.SLAVE, convert, ("config",))
