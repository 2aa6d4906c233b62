"""Blocks as the line levels that follow the sync: "1" for mark and "0" for space, first sent first."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from protocols.errors import BadFrame
from protocols.optrol.settings import Layout

SYNC_BITS = 4
SHORT_BITS = 28
LONG_BITS = 44
CHECK_BITS = 7
DATA_BITS = 16
GENERATOR = 0x89
"""x^7 + x^3 + 1"""
WIDTHS = {"code": 3, "unit": 5, "channel": 4, "point": 4}
HEAD_BITS = sum(WIDTHS.values())
_INVERT = str.maketrans("01", "10")


class Op(IntEnum):
    WRITE = 0
    WRITE_ECHO = 1
    WRITE_READ = 2
    TEST = 3
    READ = 4
    STREAM = 5
    BLOCK = 6
    UNASSIGNED = 7


WRITES = (Op.WRITE, Op.WRITE_ECHO, Op.WRITE_READ)


class Word(NamedTuple):
    """A place in the channel/point matrix."""

    channel: int
    point: int

    def __str__(self) -> str:
        return f"{self.channel}/{self.point}"


@dataclass(frozen=True, slots=True)
class Block:
    code: int
    """The op code from a host, or the status bits from a remote."""
    unit: int
    channel: int
    point: int
    data: int | None = None

    @property
    def word(self) -> Word:
        return Word(self.channel, self.point)

    @property
    def bits(self) -> int:
        return SHORT_BITS if self.data is None else LONG_BITS


Accept = Callable[[Block], bool]
"""Whether a block has the length that the receiver expects of it."""


def is_request(block: Block) -> bool:
    if block.code in WRITES:
        return block.data is not None
    return block.data is None or block.code not in (Op.READ, Op.STREAM)


def reply_bits(request: Block) -> int:
    """A reply has no op code, so its length follows from the request."""
    if request.code == Op.TEST:
        return request.bits
    return SHORT_BITS if request.code == Op.WRITE_ECHO else LONG_BITS


def bch(bits: str) -> str:
    """The check bits that make `bits` divide by the generator."""
    remainder = int(bits, 2) << CHECK_BITS
    while (excess := remainder.bit_length() - GENERATOR.bit_length()) >= 0:
        remainder ^= GENERATOR << excess
    return f"{remainder:0{CHECK_BITS}b}"


def encode_block(block: Block, layout: Layout) -> str:
    body = "".join(_encode_field(getattr(block, name), WIDTHS[name], layout) for name in layout.field_order)
    if block.data is not None:
        body += _encode_field(block.data, DATA_BITS, layout)
    return _levels(_seal(body, _spare(len(body), layout), layout), layout)


def decode_block(levels: str, layout: Layout) -> Block:
    if len(levels) + SYNC_BITS not in (SHORT_BITS, LONG_BITS):
        raise BadFrame(f"A block has 28 or 44 bits, not {len(levels) + SYNC_BITS}")
    bits = _levels(levels, layout)
    at = _spare_index(len(bits) - CHECK_BITS - 1, layout)
    spare = bits[at]
    body = (bits[:at] + bits[at + 1 :])[:-CHECK_BITS]
    if _seal(body, spare, layout) != bits:
        raise BadFrame("The block's BCH code is wrong")
    if layout.spare_verified and spare != _spare(len(body), layout):
        raise BadFrame("The block's spare bit is wrong")
    fields = {}
    for name in layout.field_order:
        fields[name] = _decode_field(body[: WIDTHS[name]], layout)
        body = body[WIDTHS[name] :]
    data = _decode_field(body, layout) if body else None
    return Block(fields["code"], fields["unit"], fields["channel"], fields["point"], data)


def _encode_field(value: int, width: int, layout: Layout) -> str:
    if not 0 <= value < 1 << width:
        raise ValueError(f"{value} does not fit in {width} bits")
    bits = f"{value:0{width}b}"
    return bits if layout.bit_order == "high_first" else bits[::-1]


def _decode_field(bits: str, layout: Layout) -> int:
    return int(bits if layout.bit_order == "high_first" else bits[::-1], 2)


def _levels(bits: str, layout: Layout) -> str:
    return bits if layout.one_level == "mark" else bits.translate(_INVERT)


def _spare(body_bits: int, layout: Layout) -> str:
    ones = ("one", "one_with_data" if body_bits > HEAD_BITS else "zero_with_data")
    return "1" if layout.spare_value in ones else "0"


def _spare_index(body_bits: int, layout: Layout) -> int:
    places = {"after_sync": 0, "after_address": HEAD_BITS, "before_check": body_bits, "last": body_bits + CHECK_BITS}
    return places[layout.spare_position]


def _seal(body: str, spare: str, layout: Layout) -> str:
    """Add the spare bit and the check bits."""
    if layout.spare_position == "last":
        return body + bch(body) + spare
    at = _spare_index(len(body), layout)
    whole = body[:at] + spare + body[at:]
    return whole + bch(whole if layout.spare_in_bch else body)
