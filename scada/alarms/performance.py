"""The operator's load, measured as ISA-18.2 suggests."""

from typing import Any

from django.db.models import F, Max, Q, QuerySet, Sum

from scada.alarms.history import describe_line
from scada.alarms.models import Alarm, AlarmEvent, Priority
from scada.alarms.states import LISTED, State
from scada.alarms.store import describe, iso

PERIOD_MS = 10 * 60_000
MAX_DAYS = 92
DAY_MS = 24 * 3600_000
FLOOD_BEGINS = 10
"""A flood begins with a period of more alarms than this."""
FLOOD_ENDS = 5
"""It ends with a period of fewer than this."""
WORST = 10

GUIDE = {
    "average": 1,
    "average_most": 2,
    "peak": 10,
    "overloaded_percent": 1,
    "flood_percent": 1,
    "worst_percent": 5,
    "chattering": 0,
    "standing": 5,
    "priority_percent": {"urgent": 1, "high": 5, "medium": 15, "low": 80},
}
"""For one operator's console."""


def flooded(counts: list[int]) -> list[bool]:
    flags = []
    flood = False
    for count in counts:
        flood = count > FLOOD_BEGINS or (flood and count >= FLOOD_ENDS)
        flags.append(flood)
    return flags


def _percent(part: int, whole: int) -> float:
    return round(100 * part / whole, 2) if whole else 0.0


def measure(lines: QuerySet[AlarmEvent], alarms: QuerySet[Alarm], start: int, end: int, now: int) -> dict[str, Any]:
    """The range is widened to whole 10-minute periods of the clock."""
    first = start // PERIOD_MS
    last = (end - 1) // PERIOD_MS
    start = first * PERIOD_MS
    end = (last + 1) * PERIOD_MS
    raised = lines.filter(time__gte=start, time__lt=end, annunciations__gt=0).order_by()
    load = Sum("annunciations")
    by_period = dict(raised.annotate(period=F("time") / PERIOD_MS).values_list("period").annotate(load=load))
    by_priority = dict(raised.values_list("priority").annotate(load=load))
    ranked = list(raised.values_list("key").annotate(load=load, latest=Max("id")).order_by("-load", "key")[:WORST])
    latest = AlarmEvent.objects.in_bulk([line_id for _, _, line_id in ranked])
    counts = [by_period.get(period, 0) for period in range(first, last + 1)]
    total = sum(counts)
    floods = flooded(counts)
    standing = alarms.filter(Q(active=True, state__in=LISTED, raised__lt=now - DAY_MS)).order_by("raised")
    return {
        "start": iso(start),
        "end": iso(end),
        "total": total,
        "counts": counts,
        "floods": [number for number, flood in enumerate(floods) if flood],
        "average": round(total / len(counts), 3),
        "peak": max(counts),
        "overloaded_percent": _percent(sum(count > FLOOD_BEGINS for count in counts), len(counts)),
        "flood_percent": _percent(sum(floods), len(counts)),
        "flood_minutes": sum(floods) * PERIOD_MS // 60_000,
        "worst": [
            {**describe_line(latest[line_id]), "count": count, "percent": _percent(count, total)}
            for _, count, line_id in ranked
        ],
        "worst_percent": _percent(sum(count for _, count, _ in ranked), total),
        "priority_percent": {name: _percent(by_priority.get(name, 0), total) for name in Priority.values},
        "standing": [describe(alarm) for alarm in standing],
        "chattering": alarms.filter(chattering=True).count(),
        "shelved": alarms.filter(state=State.SHELVED).count(),
        "out_of_service": alarms.filter(state=State.OUT_OF_SERVICE).count(),
        "guide": GUIDE,
    }
