"""The parts of one time as it is written: a date, a clock and a zone."""

import re
import unicodedata
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from scada.tables.reader import Cell

DAY_MS = 86_400_000
ORDERS = ("mdy", "dmy", "ymd")

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "january jan januar jän janvier janv enero ene",
            "february feb februar février févr febrero",
            "march mar märz mär mrz mars marzo",
            "april apr avril avr abril abr",
            "may mai mayo",
            "june jun juni juin junio",
            "july jul juli juillet juil julio",
            "august aug août agosto ago",
            "september sep sept septembre septiembre",
            "october oct oktober okt octobre octubre",
            "november nov novembre noviembre",
            "december dec dezember dez décembre déc diciembre dic",
        ),
        1,
    )
    for name in names.split()
}
_HOURS_EAST = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "msk": 3,
    "jst": 9,
    "kst": 9,
    "awst": 8,
    "acst": 9.5,
    "acdt": 10.5,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "nst": -3.5,
    "ndt": -2.5,
    "ast": -4,
    "adt": -3,
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "akst": -9,
    "akdt": -8,
    "hst": -10,
}
_CLOCK = re.compile(
    r"(?<![0-9])([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,:]([0-9]{1,9}))?)?(?![0-9:])\s*(?:([ap])\.?m\.?(?![a-z]))?"
)
_COMPACT = re.compile(r"([0-9]{8})[t _]?([0-9]{2})([0-9]{2})([0-9]{2})?(z|[-+][0-9:]+)?")
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([-+])([0-9]{1,2})(?::?([0-5][0-9]))?")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=[0-9])(st|nd|rd|th)\b|[年月日년월일]|t$|\bat$")
_NUMBER = re.compile(r"[0-9]{1,19}([.,][0-9]*)?")
_SERIAL_1970 = 25_569


class Stamp(NamedTuple):
    day: str
    clock: int
    """In ms since midnight."""
    zone: str


def split(cell: Cell) -> Stamp | None:
    """The date is left as text, since one date alone may not tell its day from its month."""
    if isinstance(cell, float):
        return _from_number(cell)
    words = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("\u2212", "-")).lower()
    if len(words) > 80:
        return None
    if ":" not in words or words[:8].isdigit():
        if (compact := _COMPACT.fullmatch(words)) and words[:2] in ("19", "20"):
            words = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5] or ''}"
        elif _NUMBER.fullmatch(words) and len(words.partition(".")[0]) != 8:
            return _from_number(float(words.replace(",", ".")))
    if not (found := _CLOCK.search(words)):
        return Stamp(words, 0, "")
    if (clock := _clock(found)) is None:
        return None
    day = words[: found.start()]
    zone = words[found.end() :].strip()
    if not day:  # The clock may come first.
        return Stamp(zone, clock, "")
    if zone[-4:].isdigit() and zone[-5:-4] in ("", " "):  # And the year last: Sat May 7 12:00:00 CDT 2022.
        day = f"{day} {zone[-4:]}"
        zone = zone[:-4].strip()
    return Stamp(day, clock, zone)


def _clock(found: re.Match[str]) -> int | None:
    hours, minutes, seconds, fraction, half = found.groups()
    hour = int(hours)
    minute = int(minutes)
    second = int(seconds or 0)
    if half and hour > 12:
        return None
    if half:
        hour = hour % 12 + 12 * (half == "p")
    clock = ((hour * 60 + minute) * 60 + second) * 1000 + (round(float(f".{fraction}") * 1000) if fraction else 0)
    return clock if minute < 60 and second < 61 and clock <= DAY_MS else None


def _from_number(number: float) -> Stamp | None:
    """A spreadsheet's count of days, which is local, or seconds, ms, µs or ns since 1970."""
    if 20_000 <= number < 80_000:
        ms = (number - _SERIAL_1970) * DAY_MS
        zone = ""
        # Six decimals of a day are 86 ms apart, so what is nearly a whole second was one.
        ms = round(ms, -3) if abs(ms - round(ms, -3)) < 50 else ms
    elif per_second := next((each for each in (1, 1e3, 1e6, 1e9) if 3e8 <= number / each < 5e9), None):
        ms = number / per_second * 1000
        zone = "z"
    else:
        return None
    days, clock = divmod(round(ms), DAY_MS)
    return Stamp((date(1970, 1, 1) + timedelta(days)).isoformat(), clock, zone)


@lru_cache(4096)
def readings(day: str) -> dict[str, date]:
    """The date under each order of day, month and year that makes one of it."""
    day = _WEEKDAY.sub(" ", day.strip())
    parts = [day[:4], day[4:6], day[6:8]] if re.fullmatch(r"[0-9]{8}\s*", day) else re.findall(r"[0-9]+|[^\W\d_]+", day)
    if len(parts) != 3 or max(map(len, parts)) > 10:
        return {}
    first, second, third = parts
    if first in _MONTHS:
        return dict.fromkeys(ORDERS, found) if (found := _date(third, first, second)) else {}
    if len(first) == 4 or second in _MONTHS:
        found = _date(first, second, third) if len(first) == 4 else _date(third, second, first)
        return dict.fromkeys(ORDERS, found) if found else {}
    dates = (_date(third, first, second), _date(third, second, first), _date(first, second, third))
    return {order: found for order, found in zip(ORDERS, dates, strict=True) if found}


def _date(year: str, month: str, day: str) -> date | None:
    try:
        number = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 70 else 1900)
        found = date(number, _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
    return found if 1900 <= number < 3000 and len(day) <= 2 else None


def is_time(cell: Cell) -> bool:
    return bool((stamp := split(cell)) and readings(stamp.day))


def is_clock(cell: Cell) -> bool:
    """A time of day with no date."""
    return isinstance(cell, str) and bool(_CLOCK.match(cell.lower())) and not is_time(cell)


def find_zone(name: str, day: date | None = None, local: tzinfo | None = None) -> tzinfo | None:
    """By its name, offset or abbreviation. CST is several zones, so the local one has the first claim."""
    name = name.strip("()[] ").lower().partition("[")[0]
    if offset := _OFFSET.fullmatch(name.partition(" (")[0]):
        east = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(east if offset[1] == "+" else -east) if east < timedelta(hours=24) else None
    for month in (day.month, 1, 7) if day and local else ():
        moment = datetime(day.year if day else 1970, month, 15, tzinfo=local)
        if (moment.tzname() or "").lower() == name:
            return timezone(moment.utcoffset() or timedelta())
    if name in _HOURS_EAST:
        return timezone(timedelta(hours=_HOURS_EAST[name]))
    return ZoneInfo(known) if (known := _zone_names().get(name)) else None


@lru_cache(1)
def _zone_names() -> dict[str, str]:
    """Some systems write only the city."""
    names = sorted(name for name in available_timezones() if "/" in name)
    return {short.lower(): name for name in names for short in (name.rpartition("/")[2], name)}
