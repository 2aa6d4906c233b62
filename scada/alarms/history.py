"""Finding things in the alarm history."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from django.db.models import Q, QuerySet

from scada.alarms.models import RANKS, AlarmEvent
from scada.alarms.store import iso, whereabouts
from scada.events.searching import containing
from scada.events.textindex import TextIndex
from scada.plant.catalog import catalog

PAGE = 2000
COLUMNS = ("action", "priority", "kind", "ref", "source", "message", "user", "comment")
ALARM_TEXT = TextIndex(AlarmEvent._meta.db_table, ("message", "source", "ref", "user", "comment"))


def describe_line(line: AlarmEvent) -> dict[str, Any]:
    fields = {name: getattr(line, name) for name in COLUMNS}
    return {"id": line.pk, "time": iso(line.time), **whereabouts(line), "rank": RANKS[line.priority], **fields}


def matching(lines: QuerySet[AlarmEvent], text: str) -> QuerySet[AlarmEvent]:
    return containing(lines, ALARM_TEXT.columns, text)


def site_time(ms: int, site_id: int | None) -> datetime:
    site = catalog.at_hand(1).find_site(site_id)
    if site_id and site is None:
        site = catalog(1).sites.get(site_id)
    return datetime.fromtimestamp(ms / 1000, ZoneInfo(site.time_zone) if site else UTC)


def table(lines: QuerySet[AlarmEvent]) -> Iterator[tuple[str, ...]]:
    """Page by page, since an open cursor would hold back SQLite's checkpoints while a slow download lasts."""
    yield "time", *COLUMNS
    rest = lines
    while page := list(rest[:PAGE]):
        for line in page:
            time = site_time(line.time, line.site_id).isoformat(timespec="milliseconds")
            yield time, *(getattr(line, name) for name in COLUMNS)
        rest = lines.filter(time__lte=page[-1].time).filter(Q(time__lt=page[-1].time) | Q(id__lt=page[-1].pk))
