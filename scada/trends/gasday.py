"""A meter's gas days, from its own hourly records. Nothing is estimated: what is missing or odd is flagged."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta, tzinfo
from itertools import pairwise

from scada.history.samples import NO_SAMPLES
from scada.plant.catalog import DeviceInfo, PointInfo
from scada.plant.current_values import present
from scada.trends.meters import COLLECTION_MS, DAILY, HOURLY, MeterSettings, archives, is_summed, meter_of
from scada.trends.periods import HOUR, on_clock, to_ms
from scada.trends.recorded import provenance, records

MAX_DAYS = 366
USUAL_DAYS = 35
FIRST_DAY = date(1970, 1, 3)
LAST_DAY = date(2999, 1, 1)
TOLERANCE = 1e-4
"""Of a daily record, which the device adds up in single precision."""

Record = tuple[int, float]


@dataclass(frozen=True, slots=True)
class Column:
    point: PointInfo
    summed: bool
    daily: PointInfo | None
    """The device's own daily record of the same thing."""


@dataclass(slots=True)
class Hour:
    start: datetime
    end: datetime
    values: list[float | None]
    state: str = "complete"
    """Or missing, check, or to come."""
    notes: list[str] = field(default_factory=list)


@dataclass(slots=True)
class Day:
    date: date
    hours: list[Hour]
    values: list[float | None]
    device_values: list[float | None]
    state: str = "complete"
    """Or incomplete, check, or open."""
    notes: list[str] = field(default_factory=list)

    @property
    def missing(self) -> int:
        return sum(hour.state == "missing" for hour in self.hours)


@dataclass(frozen=True, slots=True)
class Report:
    device: DeviceInfo
    meter: MeterSettings
    made: datetime
    columns: list[Column]
    days: list[Day]
    totals: list[float | None]
    warnings: list[str]

    @property
    def verdict(self) -> str:
        """What to know before using the totals."""
        missing = sum(day.missing for day in self.days)
        doubtful, unfinished = (sum(day.state == state for day in self.days) for state in ("check", "open"))
        unfinished += sum(day.state != "open" and day.hours[-1].state == "to come" for day in self.days)
        parts = [
            missing and f"{_count(missing, 'hour')} missing",
            doubtful and f"{_count(doubtful, 'day')} to check",
            unfinished and f"{_count(unfinished, 'day')} not yet over",
            self.warnings and "see the warning",
        ]
        return ", ".join(part for part in parts if isinstance(part, str)).capitalize() or "Complete"


def has_gas_day(device: DeviceInfo) -> bool:
    return bool(archives(device, HOURLY))


def report(device: DeviceInfo, first: date | None, last: date | None, now: datetime) -> Report:
    """Days are named by the date on which they begin. Raises ValueError, in words fit to show."""
    meter = meter_of(device)
    dates = _dates(first, last, meter.day_of(now))
    spans = [meter.day_span(day) for day in dates]
    whole = spans[0][0], spans[-1][1]
    dailies = {point.location.ledger.quantity: point for point in archives(device, DAILY) if point.location.ledger}
    columns = [
        Column(point, is_summed(point), dailies.get(point.location.ledger.quantity))
        for point in archives(device, HOURLY)
        if point.location.ledger
    ]
    hourly = [_Records(column.point, meter, *whole) for column in columns]
    daily = [_Records(column.daily, meter, *whole) for column in columns]
    days = []
    for day, (start, end) in zip(dates, spans, strict=True):
        clock = meter.clock(on_clock(start, meter.zone))
        hours = [
            _hour(columns, [each.within(*span) for each in hourly], span, meter, clock, to_ms(now))
            for span in pairwise([*range(start, end, HOUR), end])
        ]
        days.append(_day(day, columns, hours, [each.within(start, end) for each in daily]))
    totals = _roll_up(columns, [hour for day in days for hour in day.hours])
    return Report(device, meter, now.astimezone(meter.zone), columns, days, totals, _warnings(device, meter, whole[0]))


def _dates(first: date | None, last: date | None, today: date) -> list[date]:
    if not all(FIRST_DAY <= day <= LAST_DAY for day in (first, last) if day):
        raise ValueError(f"Give dates from {FIRST_DAY} to {LAST_DAY}.")
    if first and last and first > last:
        raise ValueError(f"The first day, {first}, is after the last, {last}.")
    if (beginning := first or last) and beginning > today:
        raise ValueError(f"The gas day of {beginning} has not begun.")
    last = min(last or today, today)
    first = first or last - timedelta(days=USUAL_DAYS - 1)
    if (count := (last - first).days + 1) > MAX_DAYS:
        raise ValueError(f"A report has at most {MAX_DAYS} days, and this would have {count:,}.")
    return [first + timedelta(days=number) for number in range(count)]


class _Records:
    def __init__(self, point: PointInfo | None, meter: MeterSettings, start: int, end: int) -> None:
        self._find = bisect_right if meter.stamps_end else bisect_left
        found = records(point, start, end + 1000) if point else NO_SAMPLES
        self._times = found.times.tolist()
        self._records = list(zip(self._times, found.values.tolist(), strict=True))

    def within(self, start: int, end: int) -> list[Record]:
        return self._records[self._find(self._times, start) : self._find(self._times, end)]


def _combine(column: Column, values: Sequence[float]) -> float | None:
    # Rounded to drop what binary fractions add, far below a record's seven digits.
    return float(f"{math.fsum(values) / (1 if column.summed else len(values)):.14g}") if values else None


def _roll_up(columns: Sequence[Column], hours: Sequence[Hour]) -> list[float | None]:
    return [
        _combine(column, [value for hour in hours if (value := hour.values[at]) is not None])
        for at, column in enumerate(columns)
    ]


def _hour(
    columns: Sequence[Column],
    found: list[list[Record]],
    span: tuple[int, int],
    meter: MeterSettings,
    clock: tzinfo,
    now: int,
) -> Hour:
    values = [_combine(column, [value for _, value in each]) for column, each in zip(columns, found, strict=True)]
    hour = Hour(on_clock(span[0], clock), on_clock(span[1], clock), values)
    stamps = [time for time, _ in max(found, key=len)]
    if stamps and stamps != [span[meter.stamps_end]]:
        listed = ", ".join(f"{on_clock(time, clock):%H:%M}" for time in stamps)
        hour.state = "check"
        hour.notes.append(f"{_count(len(stamps), 'record')} stamped {listed}")
    if lacking := [column.point.title for column, each in zip(columns, found, strict=True) if not each]:
        hour.state = "to come" if now < span[1] + COLLECTION_MS else "missing"
        if hour.state == "missing":
            hour.notes.append(f"No record of {', '.join(lacking)}" if stamps else "No record")
    elif len({len(each) for each in found}) > 1:
        hour.notes.append("Some archives have fewer")
    return hour


def _day(day: date, columns: Sequence[Column], hours: list[Hour], found: list[list[Record]]) -> Day:
    own = [_combine(column, [value for _, value in each]) for column, each in zip(columns, found, strict=True)]
    made = Day(day, hours, _roll_up(columns, hours), own)
    states = [hour.state for hour in hours]
    if made.missing:
        made.notes.append(f"{_count(made.missing, 'hour')} missing")
    if odd := states.count("check"):
        made.notes.append(f"{_count(odd, 'hour')} with odd records")
    if not {"missing", "to come"} & set(states):
        made.notes += [
            f"{column.point.title} is {total - theirs:+.6g} {column.point.unit} from the device's daily record"
            for column, total, theirs in zip(columns, made.values, own, strict=True)
            if column.summed and total is not None and theirs is not None
            if not math.isclose(total, theirs, rel_tol=TOLERANCE, abs_tol=1e-6)
        ]
    made.state = (
        "incomplete" if made.missing else "check" if made.notes else "open" if "to come" in states else "complete"
    )
    return made


def _warnings(device: DeviceInfo, meter: MeterSettings, start: int) -> list[str]:
    warnings = [
        f"The device's contract hour is {reading.value}, but its contract_hour option, which this report uses, is "
        f"{meter.contract_hour}."
        for reading in present([point for point in device.points if point.name == "contract_hour"])
        if reading.good and reading.value != meter.contract_hour
    ]
    if (expired := max(provenance(point).summarised_until or start for point in archives(device, HOURLY))) > start:
        warnings.append(
            f"Records before {on_clock(expired, meter.zone):%Y-%m-%d %H:%M %Z} have expired, and come from hourly "
            "summaries. An hour that had more than two may have lost some."
        )
    return warnings


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
