"""Every layout that is a guess. No specification, capture or other program shows these bytes.

What each message carries is from the ProSoft manual; how it is laid out follows the confirmed op codes.
When a capture shows otherwise, this file and `settings.Assumptions` are all that change.

    08  port, then a character a point: direction in bit 5, time units in bits 0-4     empty reply
    09  port, point, value high, value low                                             echoed
    0A  port, then the complements of point, value high and value low                  empty reply
    17  hour, minute, second                                                           empty reply
    18  minutes                                                                        empty reply
    24- and 32-bit accumulators: two and three 12-bit words
"""

from protocols.errors import Refused
from protocols.harris.codes import Code
from protocols.harris.framing import SIX_BITS, pack, unpack
from protocols.harris.messages import (
    FreezeInterval,
    Op,
    PlainTimeSync,
    RaiseLower,
    Request,
    SetpointArm,
    SetpointOperate,
)
from protocols.harris.ports import PortType
from protocols.harris.settings import Assumptions
from protocols.host import Pulse

BODY_LENGTHS = {
    Op.RAISE_LOWER: 7,
    Op.SETPOINT_ARM: 4,
    Op.SETPOINT_OPERATE: 4,
    Op.PLAIN_TIME_SYNC: 3,
    Op.FREEZE_INTERVAL: 1,
}
MAX_UNITS = 0x1F


def require_allowed(op: Op, wire: Assumptions) -> None:
    if op in BODY_LENGTHS and not wire.assumed_layouts:
        raise Refused(
            f"{op.label} is off, because its layout is an assumption",
            code=int(Code.INVALID_FUNCTION),
            cure="An engineer can turn on assumed_layouts in the port's options.",
        )


def encode_body(request: Request, wire: Assumptions) -> bytes:
    match request:
        case RaiseLower(port, pulses):
            return bytes([port, *(_encode_pulse(pulse, wire) for pulse in pulses)])
        case SetpointArm(port, point, value):
            return bytes([port, point]) + pack(value, 2)
        case SetpointOperate(port, point, value):
            return bytes([port]) + _operate_form(bytes([point]) + pack(value, 2), wire)
        case PlainTimeSync(hour, minute, second):
            return bytes([hour, minute, second])
        case FreezeInterval(minutes):
            return bytes([minutes])
    raise TypeError(f"{request} has no assumed layout")


def decode_body(op: Op, body: bytes, wire: Assumptions) -> Request:
    match op:
        case Op.RAISE_LOWER:
            return RaiseLower(body[0], tuple(_decode_pulse(character, wire) for character in body[1:]))
        case Op.SETPOINT_ARM:
            return SetpointArm(body[0], body[1], unpack(body[2:]))
        case Op.SETPOINT_OPERATE:
            rest = _operate_form(body[1:], wire)
            return SetpointOperate(body[0], rest[0], unpack(rest[1:]))
        case Op.PLAIN_TIME_SYNC:
            return PlainTimeSync(*body)
    return FreezeInterval(body[0])


def count_per_value(kind: PortType, wire: Assumptions) -> int:
    """What each value adds to a port's count in a data dump."""
    return kind.words if wire.accumulator_count == "words" else 1


def order_words(characters: bytes, wire: Assumptions) -> bytes:
    """Turn one value's characters from highest word first to the wire's order, or back."""
    if wire.accumulator_order == "high_first":
        return characters
    return b"".join(characters[at : at + 2] for at in range(len(characters) - 2, -1, -2))


def status_characters(count: int, wire: Assumptions) -> int:
    return count // 6 + 1 if wire.extra_status_character else -(-count // 6)


def _operate_form(characters: bytes, wire: Assumptions) -> bytes:
    return bytes(character ^ SIX_BITS for character in characters) if wire.complement_setpoint else characters


def _encode_pulse(pulse: Pulse | None, wire: Assumptions) -> int:
    if pulse is None:
        return 0
    unit = wire.raise_lower_unit_ms
    units, rest = divmod(pulse.duration_ms, unit)
    if rest or not 1 <= units <= MAX_UNITS:  # rounding would move the plant by an amount that nobody asked for
        raise Refused(
            f"A pulse of {pulse.duration_ms} ms cannot be sent",
            cure=f"Choose a multiple of {unit} ms, up to {unit * MAX_UNITS} ms.",
        )
    return (wire.lower_bit if pulse.direction == "lower" else 1 - wire.lower_bit) << 5 | units


def _decode_pulse(character: int, wire: Assumptions) -> Pulse | None:
    units = character & MAX_UNITS
    if not units:
        return None
    return Pulse("lower" if character >> 5 == wire.lower_bit else "raise", units * wire.raise_lower_unit_ms)
