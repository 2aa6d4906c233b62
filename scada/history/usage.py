"""How large the history is, and how fast it grows."""

from dataclasses import dataclass

from scada.history.models import SizeSample
from scada.history.rollups import HOUR_MS
from scada.history.sql import query

DAY_MS = 24 * HOUR_MS
GROWTH_OVER_MS = 7 * DAY_MS


@dataclass(frozen=True, slots=True)
class Usage:
    samples: int
    size: int
    """Bytes of rows and index entries, without the free space in the database's pages."""


def usage() -> Usage:
    ((samples, size),) = query(
        "SELECT SUM(samples), SUM(size) FROM (SELECT samples, size FROM history_shelf"
        " UNION ALL SELECT samples, LENGTH(data) FROM history_head) AS parts"
    )
    return Usage(int(samples or 0), int(size or 0))


def measure(now: int) -> None:
    """Note the size, once an hour."""
    if not SizeSample.objects.filter(time_ms__gt=now - HOUR_MS, time_ms__lte=now).exists():
        SizeSample.objects.exclude(time_ms__range=(now - GROWTH_OVER_MS, now)).delete()
        SizeSample.objects.create(time_ms=now, size=usage().size)


def daily_growth(now: int) -> float | None:
    """In bytes, over the last week or as much of it as was measured. None for the first hour."""
    earliest = SizeSample.objects.filter(time_ms__lte=now - HOUR_MS).order_by("time_ms").first()
    return (usage().size - earliest.size) * DAY_MS / (now - earliest.time_ms) if earliest else None
