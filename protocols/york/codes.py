"""The error codes of the ProSoft York card's manual."""

from protocols.errors import DeviceError, NoReply, ProtocolError

TIMEOUT = 8
BUFFER_OVERFLOW = 10
CONFIGURATION = 16
NO_CTS = 255
TRANSLATOR_ERRORS = 100
"""Added to the translator's own error numbers."""
PANEL_SILENT = 43


def translator_fault(number: int, text: str) -> ProtocolError:
    if number == PANEL_SILENT:
        return NoReply(
            f"The chiller panel is not answering the translator: its error {number}",
            code=TRANSLATOR_ERRORS + number,
            cure="Check the station number, the panel's power and the cable from the translator to the chiller.",
        )
    return DeviceError(
        f"The translator gave error {number}: '{text}'",
        code=TRANSLATOR_ERRORS + number,
        cure=f"Look up error {number} in York's documentation for the translator.",
    )
