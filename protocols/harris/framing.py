"""Characters and frames.

A character carries six bits. Bit 6 is set on the first of a request and nowhere else, and the last
is the LRC. Nothing marks the end: the reader must know the length.
"""

import re
from collections.abc import Callable, Iterator
from functools import reduce
from operator import xor

from protocols.line import Span

SIX_BITS = 0x3F
START = 0x40
SHORTEST_REQUEST = 3

_SEVEN_BITS = bytes(byte & 0x7F for byte in range(256))
_ODD_PARITY = bytes(byte if byte.bit_count() % 2 else byte | 0x80 for byte in _SEVEN_BITS)
_NOISE = 0x80
_PARITY_CHECKED = bytes(byte & 0x7F if byte.bit_count() % 2 else _NOISE for byte in range(256))
_REQUEST = re.compile(rb"[\x40-\x7f][\x00-\x3f]*")


def pack(number: int, length: int) -> bytes:
    """The low bits of a number as so many characters, highest first."""
    return bytes(number >> shift & SIX_BITS for shift in range(6 * (length - 1), -1, -6))


def unpack(characters: bytes) -> int:
    return reduce(lambda number, character: number << 6 | character, characters, 0)


def lrc(characters: bytes) -> int:
    """Zero over a whole good frame."""
    return reduce(xor, characters, 0) & SIX_BITS


def seal(characters: bytes) -> bytes:
    return characters + bytes([lrc(characters)])


def to_wire(frame: bytes, software_parity: bool) -> bytes:
    return frame.translate(_ODD_PARITY) if software_parity else frame


def from_wire(received: bytes, software_parity: bool = False) -> bytes:
    """Drop bit 7. Where it is parity, a character that fails it becomes one that no frame can hold."""
    return received.translate(_PARITY_CHECKED if software_parity else _SEVEN_BITS)


def request_starts(characters: bytes) -> Iterator[bytes]:
    """Each run of characters that begins as a request does."""
    return (match[0] for match in _REQUEST.finditer(characters))


def find_request(
    characters: bytes, body_length: Callable[[int, int], int | None], *, check_lrc: bool = True
) -> Span | None:
    """`body_length` takes an address and an op code. Where it gives None, the first good LRC ends the frame."""
    for match in _REQUEST.finditer(characters):
        run = match[0]
        if len(run) < SHORTEST_REQUEST:
            continue
        body = body_length(run[0] & SIX_BITS, run[1])
        if body is None:
            length = _first_good_length(run)
        else:
            length = body + SHORTEST_REQUEST
            if len(run) < length or (check_lrc and lrc(run[:length])):
                continue
        if length:
            return match.start(), match.start() + length
    return None


def _first_good_length(run: bytes) -> int:
    check = 0
    for length, character in enumerate(run, 1):
        check ^= character & SIX_BITS
        if not check and length >= SHORTEST_REQUEST:
            return length
    return 0


def find_reply(characters: bytes, request: bytes, length: int) -> Span | None:
    """A reply is so bare that part of an echoed request can pass for one, so any echo is stepped over."""
    at = 0
    while at + length <= len(characters):
        if request.startswith(characters[at : at + len(request)]):
            at += len(request)
            continue
        frame = characters[at : at + length]
        if frame[0] == request[0] & SIX_BITS and max(frame) <= SIX_BITS and not lrc(frame):
            return at, at + length
        at += 1
    return None
