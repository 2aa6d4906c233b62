"""The 22-byte records of the alarm and event logs, put into words."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from protocols.roc.formats import FL, Format, Tlp, decode_text, decode_time, decode_value
from protocols.roc.parameters import parameter_at

_LIMITS = dict(enumerate(("low", "low-low", "high", "high-high", "rate", "status change", "point failure", "manual")))
_ALARM_CODES = {
    **dict.fromkeys((1, 2, 3, 5), _LIMITS),
    6: {0: "low", 2: "high", 4: "redundant count", 5: "redundant flow", 6: "no flow", 7: "manual"},
    9: {4: "input frozen", 5: "RS-485 failure", 6: "sensor link failure", 7: "off scan"},
}
_ALARM_SOURCES = {
    1: "DP sensor",
    2: "pressure sensor",
    3: "temperature sensor",
    5: "I/O point",
    6: "meter run",
    7: "user text",
    8: "user value",
    9: "MVS",
    10: "sensor module",
    15: "FST",
}
USER_TEXT = 7
CALIBRATION = 79
START_UP = 144
POWER_LOST = 145
CLOCK_SET = 200
FST = 240
MESSAGE = 248
_SYSTEM_EVENTS = {
    START_UP: "Started up",
    146: "Defaults loaded",
    147: "ROM checksum fault",
    148: "Database reset",
    149: "Diagnostic",
    150: "Flash memory programmed",
}


@dataclass(frozen=True, slots=True)
class LogRecord:
    wall: datetime
    kind: str
    text: str
    data: Mapping[str, Any]


def _shown(form: Format, raw: bytes) -> str:
    value = decode_value(form, raw[: form.size])
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def decode_alarm(raw: bytes) -> LogRecord | None:
    """None for an unused slot."""
    if len(raw) < 22 or not (wall := decode_time(raw[2:8])):
        return None
    source = raw[0] >> 4
    state = raw[0] & 15
    code = raw[1]
    tag = decode_text(raw[8:18])
    if source == USER_TEXT:
        return LogRecord(wall, "device", f"Alarm text: {decode_text(raw[8:22])}", {"raw": raw.hex()})
    condition = _ALARM_CODES.get(source, {}).get(code, f"code {code}")
    origin = _ALARM_SOURCES.get(source, f"source {source}")
    active = bool(state & 1)
    text = (
        f"{tag or 'Untagged'} ({origin}): {condition} alarm {'set' if active else 'cleared'} at {_shown(FL, raw[18:])}"
    )
    return LogRecord(wall, "device_alarm", text, {"key": f"{source}/{tag}/{code}", "active": active, "raw": raw.hex()})


def decode_event(raw: bytes) -> LogRecord | None:
    """None for an unused slot."""
    if len(raw) < 22 or not (wall := decode_time(raw[2:8])):
        return None
    return LogRecord(wall, "power_fail" if raw[0] == POWER_LOST else "device", _event_words(raw), {"form": raw[0]})


def _event_words(raw: bytes) -> str:
    form = raw[0]
    operator = decode_text(raw[9:12])
    by = f" by {operator}" if operator else ""
    if form in _SYSTEM_EVENTS:
        return _SYSTEM_EVENTS[form]
    if form == POWER_LOST:
        return f"Power was lost at {decode_time(raw[8:14]) or 'an unknown time'}, by the device's clock"
    if form == CLOCK_SET:
        return f"Clock set{by}"
    if form == MESSAGE:
        return f"Message{by}: {decode_text(raw[12:22])}"
    if form == FST:
        return f"FST {raw[1]}: {decode_text(raw[8:18])} {_shown(FL, raw[18:])}"
    if form == CALIBRATION:
        values = f"{_shown(FL, raw[12:])} and {_shown(FL, raw[16:])}"
        return f"Calibration step {raw[1]} of point {raw[20]},{raw[8]}{by}, with values {values}"
    tlp = Tlp(form, raw[8], raw[1])
    parameter = parameter_at(tlp)
    # A parameter that the table lacks could be a password, so its values are left out.
    if not parameter:
        return f"Parameter {tlp} changed{by}"
    if parameter.format.size > 4:
        return f"{parameter.name} ({tlp}) changed{by}"
    old = _shown(parameter.format, raw[12:])
    new = _shown(parameter.format, raw[16:])
    return f"{parameter.name} ({tlp}) changed from {old} to {new}{by}"
