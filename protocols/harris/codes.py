"""The error codes of the ProSoft Harris card's manual, each with a cure."""

from enum import IntEnum

from protocols.errors import BadFrame, NoCts, Refused, Unanswered


class Code(IntEnum):
    INVALID_POINT = 1
    CONTROL_TIMEOUT = 2
    INVALID_FUNCTION = 3
    SEQUENCE = 4
    NO_REPLY = 8
    BUFFER_OVERFLOW = 10
    CONFIGURATION = 18
    CHECKSUM = 254
    NO_CTS = 255


CURES = {
    Code.INVALID_POINT: "Check the point's address, and that it is writable, within its limits and not tagged out.",
    Code.CONTROL_TIMEOUT: "Have the master operate sooner, or lengthen arm_timeout_ms.",
    Code.INVALID_FUNCTION: "Check what the master is set up to send.",
    Code.SEQUENCE: "Check for lost messages, and for a second master on the line.",
    Code.NO_REPLY: "Check the cable, the RTU's address and its port list: an RTU ignores what it cannot do.",
    Code.BUFFER_OVERFLOW: "Check the baud rate, and that nothing else is sending on the line.",
    Code.CONFIGURATION: "Give the master and the RTU the same port list.",
    Code.CHECKSUM: "Check the baud rate, the parity (usually 7O1), the cable and the RTU's port list.",
    Code.NO_CTS: "Check the modem's power and cable, or turn the CTS wait off.",
}


def refusal(code: Code, message: str) -> Refused:
    return Refused(message, code=int(code), cure=CURES[code])


def with_code(fault: Unanswered) -> Unanswered:
    """The line's fault as the manual numbers it. A cure that is more exact than the usual one is kept."""
    if isinstance(fault, BadFrame):
        code = Code.CHECKSUM
    elif isinstance(fault, NoCts):
        code = Code.NO_CTS
    else:
        code = Code.NO_REPLY
    cure = CURES[code] if fault.cure == fault.default_cure else fault.cure
    return type(fault)(fault.message, code=int(code), cure=cure)
