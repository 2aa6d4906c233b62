"""Hours, days and months on a site's clock. Times are ms since 1970."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import count
from typing import Literal

Period = Literal["hour", "day", "month"]
HOUR = 3_600_000
DAY = 86_400_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MS = timedelta(milliseconds=1)


def to_ms(time: datetime) -> int:
    return (time - _EPOCH) // _MS


def on_clock(ms: int, zone: tzinfo) -> datetime:
    return (_EPOCH + ms * _MS).astimezone(zone)


def edges(start: int, period: Period, zone: tzinfo) -> Iterator[int]:
    """Where each period begins, from the one that holds `start`, without end."""
    last = None
    for edge in _hours(start, zone) if period == "hour" else _dates(start, period, zone):
        if edge != last:  # A zone that crosses the date line skips a day.
            yield edge
        last = edge


def _hours(start: int, zone: tzinfo) -> Iterator[int]:
    def past_the_hour(ms: int) -> int:
        return to_ms(on_clock(ms, zone).replace(tzinfo=UTC)) % HOUR

    edge = start - past_the_hour(start)
    while True:
        yield edge
        # Through real time, so that the repeated hour comes twice. A few clocks change by half an hour.
        edge += HOUR
        edge += -past_the_hour(edge) % HOUR


def _dates(start: int, period: Period, zone: tzinfo) -> Iterator[int]:
    midnight = on_clock(start, zone).replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
    for number in count():
        if period == "day":
            yield to_ms(midnight + timedelta(days=number))
        else:
            year, month = divmod(midnight.year * 12 + midnight.month - 1 + number, 12)
            yield to_ms(midnight.replace(year=year, month=month + 1, day=1))
