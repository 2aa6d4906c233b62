"""A panel's poll and its reply, as `Layout` assumes them to be. The frames around them are Modbus."""

import struct
from dataclasses import dataclass

from protocols.errors import BadFrame
from protocols.horner import codes
from protocols.horner.settings import Layout
from protocols.modbus.codec import Function, Read, encode_request
from protocols.modbus.framing import Ascii, Framing

POLL = Function.READ_INPUT_REGISTERS
LONGEST_FRAME = {False: 259, True: 519}
"""In RTU, and in ASCII."""


@dataclass(frozen=True, slots=True)
class Change:
    """Something entered at a panel."""

    type: int
    offset: int
    value: int


@dataclass(frozen=True, slots=True)
class Report:
    keys: int
    """Key 1 is the lowest bit."""
    screen: int
    change: Change | None = None
    phase: bool = False
    """Which of the two start addresses it answers: True for `ack_start`."""


def encode_poll(layout: Layout, phase: bool) -> bytes:
    return encode_request(Read(POLL, layout.ack_start if phase else layout.poll_start, layout.reply_words))


def encode_report(layout: Layout, report: Report) -> bytes:
    words = [0] * layout.reply_words
    words[layout.high_keys_word], words[layout.low_keys_word] = divmod(report.keys, 0x10000)
    words[layout.screen_word] = report.screen
    if change := report.change:
        words[layout.change_type_word] = change.type
        words[layout.change_offset_word] = change.offset
        words[layout.change_value_word] = change.value
    if report.phase:
        words[layout.change_type_word] |= layout.echo_mask
    return struct.pack(f">{len(words)}H", *words)


def decode_report(layout: Layout, data: bytes) -> Report:
    if len(data) != 2 * layout.reply_words:
        raise BadFrame(f"A reply of {len(data)} bytes, where {2 * layout.reply_words} are assumed", code=codes.LENGTH)
    words = struct.unpack(f">{layout.reply_words}H", data)
    kind = words[layout.change_type_word] & ~layout.echo_mask
    return Report(
        keys=words[layout.high_keys_word] << 16 | words[layout.low_keys_word],
        screen=words[layout.screen_word],
        change=Change(kind, words[layout.change_offset_word], words[layout.change_value_word]) if kind else None,
        phase=bool(words[layout.change_type_word] & layout.echo_mask),
    )


def diagnose(framing: Framing, received: bytes, station: int, expected_size: int) -> int:
    """The status code for bytes among which no good reply was found."""
    if not received:
        return codes.TIMEOUT
    if len(received) > LONGEST_FRAME[isinstance(framing, Ascii)]:
        return codes.OVERFLOW
    if framing.is_frame(received):
        frame = framing.unwrap(received)
        is_reply = (frame.unit, frame.pdu[0]) == (station, POLL) and frame.pdu[1:2] == bytes(
            [len(frame.pdu) - 2 & 0xFF]
        )
        return codes.LENGTH if is_reply else codes.PROTOCOL
    return codes.LENGTH if len(received) < expected_size else codes.CHECKSUM
