"""The serial port's words, which ProSoft's ROC and Harris cards lay out alike."""

from typing import Any

from protocols.line import LineSettings
from protocols.listing.problems import Problems
from protocols.listing.words import Block

PORT_WORDS = 10
BAUD_CODES = dict(enumerate((300, 600, 1200, 2400, 4800, 9600, 19200, 38400)))
MODE = 0
BAUD = 2
RTS_ON = 3
RTS_OFF = 4
CHARACTER_GAP = 6
FRAMING_BITS = 0xF000
PARITIES = ("none", "odd", "even")
LONGEST_GAP_MS = 60_000


def serial_settings(port: Block, mode_bits: int) -> dict[str, Any]:
    """As in a site file. `mode_bits` are the bits of the configuration word that this card uses besides."""
    problems = Problems()
    with problems:
        framing = _framing(port, mode_bits)
    with problems:
        baud = port.choice(BAUD, "the baud rate's code", BAUD_CODES)
    problems.raise_any()
    line: dict[str, Any] = {"baud": baud, **framing}
    if port.get(RTS_ON) or port.get(RTS_OFF):
        line |= {"rts_keying": True, "rts_on_ms": port.get(RTS_ON), "rts_off_ms": port.get(RTS_OFF)}
    # The word only ever lengthens the card's wait, and Longline's usual one is longer than the card's.
    if port.get(CHARACTER_GAP) > LineSettings.model_fields["char_timeout_ms"].default:
        line["char_timeout_ms"] = min(port.get(CHARACTER_GAP), LONGEST_GAP_MS)
    return line


def _framing(port: Block, mode_bits: int) -> dict[str, Any]:
    word = port.word(MODE, "the port configuration word")
    parity = word >> 14
    stop_bits = (word >> 12 & 3) + 1
    if stray := word & ~(FRAMING_BITS | mode_bits):
        raise port.error(MODE, f"the port configuration word {word} has unused bits set ({stray:04X} hex)")
    if parity >= len(PARITIES):
        raise port.error(MODE, "bits 15 and 14 are both set, which is no parity setting")
    if stop_bits > 2:
        raise port.error(MODE, "bit 13 is set, which is no number of stop bits")
    return {"parity": PARITIES[parity], "stop_bits": stop_bits}
