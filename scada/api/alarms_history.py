from typing import Annotated, Any

from django.db.models import QuerySet
from django.http import HttpRequest, StreamingHttpResponse
from ninja import Query, Router, Schema
from pydantic import Field

from scada.accounts.access import Access, access_of
from scada.alarms import history, performance
from scada.alarms.models import Alarm, AlarmEvent, Priority
from scada.alarms.operations import within
from scada.api.events import MAX_PAGE, CountTo, Words, page_listing
from scada.bus.readings import now_ms
from scada.errors import Invalid
from scada.events.searching import Search
from scada.exports.downloads import streamed
from scada.exports.files import Export, File
from scada.queries.lookup import Time
from scada.tables.progress import Progress, counted
from scada.tables.writing import CSV, WRITING_ROWS, csv_chunks

router = Router(tags=["alarms"])


class AlarmRange(Schema):
    ref: Words = Field("", description="A site, port, device or point.")
    start: Time | None = None
    end: Time | None = None

    def edges(self) -> tuple[int | None, int | None]:
        start, end = (round(edge.timestamp() * 1000) if edge else None for edge in (self.start, self.end))
        return start, end


class AlarmFilters(AlarmRange):
    priority: Priority | None = None
    action: Words = Field("", description="One action, or several with commas.")
    search: Words = ""

    def lines(self, access: Access) -> QuerySet[AlarmEvent]:
        return self.as_search(access).rows

    def as_search(self, access: Access) -> Search[AlarmEvent]:
        start, end = self.edges()
        actions = self.action.split(",") if self.action else None
        given = {"time__gte": start, "time__lt": end, "priority": self.priority, "action__in": actions}
        lines = AlarmEvent.objects.filter(**{name: value for name, value in given.items() if value is not None})
        return Search(within(lines, access), history.ALARM_TEXT, self.ref, self.search)


class AlarmHistoryCsv(Export):
    filters: AlarmFilters

    def make(self, access: Access, progress: Progress) -> File:
        lines = self.filters.lines(access)
        rows = counted(history.table(lines), WRITING_ROWS, lines.count(), progress)
        return File("alarm-history.csv", CSV, csv_chunks(rows))


@router.get("/alarm-history")
def list_history(
    request: HttpRequest,
    filters: Query[AlarmFilters],
    offset: Annotated[int, Field(ge=0, lt=2**31)] = 0,
    limit: Annotated[int, Field(ge=1, le=MAX_PAGE)] = 1000,
    count_to: CountTo = None,
) -> dict[str, Any]:
    """Every change of an alarm's state, newest first."""
    return page_listing(filters.as_search(access_of(request)).page(offset, limit, count_to), history.describe_line)


@router.get("/alarm-history.csv")
def export_history(request: HttpRequest, filters: Query[AlarmFilters]) -> StreamingHttpResponse:
    """Every matching line, with times in its site's zone."""
    return streamed(request, AlarmHistoryCsv(filters=filters))


@router.get("/alarm-performance")
def get_performance(request: HttpRequest, asked: Query[AlarmRange]) -> dict[str, Any]:
    """Alarms in each 10 minutes, and the ISA-18.2 measures of them. The range is the last day, unless told."""
    access = access_of(request)
    now = now_ms()
    (start, end) = asked.edges()
    end = now if end is None else end
    start = end - performance.DAY_MS if start is None else start
    if not 0 < end - start <= performance.MAX_DAYS * performance.DAY_MS:
        raise Invalid(f"The end must come after the start, by {performance.MAX_DAYS} days at most.")
    lines = within(AlarmEvent.objects.all(), access, asked.ref)
    alarms = within(Alarm.objects.all(), access, asked.ref)
    return performance.measure(lines, alarms, start, end, now)
