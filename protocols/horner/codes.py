"""The manual's station status codes, and its codes for bad settings."""

from protocols.errors import BadFrame, DeviceError, NoReply, ProtocolError, SettingError

TIMEOUT = 0x81
CHECKSUM = 0x82
PROTOCOL = 0x83
OVERFLOW = 0x84
LENGTH = 0x85
REMOTE = 0x90
"""Plus the panel's Modbus exception code, 1 to 4."""
BAD_OFFSET = 0xA3
BAD_TYPE = 0xA4

_LAYOUT = "Compare the assumed layout with the line monitor."
_STATUSES: dict[int, tuple[type[ProtocolError], str, str]] = {
    TIMEOUT: (
        NoReply,
        "The panel did not reply in time",
        "Check its power, cable and address, or raise turnaround_ms.",
    ),
    CHECKSUM: (BadFrame, "The reply's checksum is wrong", "Check the baud rate, the parity and the bus termination."),
    PROTOCOL: (BadFrame, "The reply does not answer the poll", "Check for a second master, or an echoing adapter."),
    OVERFLOW: (BadFrame, "More came than any frame holds", "Look for a station that keeps transmitting."),
    LENGTH: (BadFrame, "The reply has the wrong length", "Check the cable, and reply_words."),
    REMOTE + 1: (DeviceError, "The panel does not support the command", "Check that it is an OIU037."),
    REMOTE + 2: (DeviceError, "The panel refused the data offset", "Check poll_start, ack_start and reply_words."),
    REMOTE + 3: (DeviceError, "The panel refused the data", "Check reply_words."),
    REMOTE + 4: (DeviceError, "The panel reports a failure", "Switch it off and on."),
    BAD_OFFSET: (DeviceError, "The panel changed a reference outside the table", f"Check its screens. {_LAYOUT}"),
    BAD_TYPE: (DeviceError, "The panel changed a type of reference that no table has", f"Check its screens. {_LAYOUT}"),
}


def station_fault(status: int) -> ProtocolError:
    """A `DeviceError` is one of the manual's logical errors, which are not retried."""
    kind, cause, cure = _STATUSES[status]
    return kind(f"Status {status:02X} hex: {cause}", code=status, cure=cure)


def line_fault(fault: ProtocolError) -> NoReply:
    """The card has only its timeout for a poll that never got out."""
    return NoReply(f"Status {TIMEOUT:02X} hex: {fault.message}", code=TIMEOUT, cure=fault.cure)


def bad_setting(code: int, message: str, field: str = "options") -> SettingError:
    return SettingError(f"Error {code:02X} hex: {message}", field=field, code=code)
