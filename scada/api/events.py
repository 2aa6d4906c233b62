from collections.abc import Callable, Iterator
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from django.db.models import Q, QuerySet
from django.http import HttpRequest, StreamingHttpResponse
from ninja import Query, Router, Schema
from pydantic import Field

from scada.accounts.access import Access, access_of
from scada.events.journal import describe, search
from scada.events.models import EVENT_TEXT, Event
from scada.events.searching import Page, Search
from scada.exports.downloads import streamed
from scada.exports.files import Export, File
from scada.plant.catalog import catalog
from scada.queries.lookup import Time, find_site, listing
from scada.tables.progress import Progress, counted
from scada.tables.writing import CSV, ROWS_PER_CHUNK, WRITING_ROWS, Row, csv_chunks

router = Router(tags=["events"])

MAX_PAGE = 10_000
Words = Annotated[str, Field(max_length=250, pattern=r"^[^\x00]*$")]
CountTo = Annotated[
    int | None,
    Field(ge=0, lt=2**31, description="Stop counting here, which is quicker. `count_exact` says if there are no more."),
]


class Filters(Schema):
    kind: Words = Field("", description="One kind, or several with commas.")
    site: Words = ""
    ref: Words = Field("", description="A point, or a device with its points.")
    search: Words = ""
    start: Time | None = None
    end: Time | None = None

    def events(self, access: Access) -> QuerySet[Event]:
        return self.as_search(access).rows

    def as_search(self, access: Access) -> Search[Event]:
        site_id = find_site(access, self.site).id if self.site else None
        events = search(access, kind=self.kind, site_id=site_id, start=self.start, end=self.end)
        return Search(events, EVENT_TEXT, self.ref, self.search)


class EventsCsv(Export):
    filters: Filters

    def make(self, access: Access, progress: Progress) -> File:
        events = self.filters.events(access)
        return File("events.csv", CSV, csv_chunks(counted(_rows(events), WRITING_ROWS, events.count(), progress)))


def page_listing(page: Page[Any], describe_row: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
    return {**listing([describe_row(row) for row in page.rows], page.count), "count_exact": page.exact}


@router.get("/events")
def list_events(
    request: HttpRequest,
    filters: Query[Filters],
    offset: Annotated[int, Field(ge=0, lt=2**31)] = 0,
    limit: Annotated[int, Field(ge=1, le=MAX_PAGE)] = 1000,
    count_to: CountTo = None,
) -> dict[str, Any]:
    """The journal, newest first."""
    return page_listing(filters.as_search(access_of(request)).page(offset, limit, count_to), describe)


@router.get("/events.csv")
def export_events(request: HttpRequest, filters: Query[Filters]) -> StreamingHttpResponse:
    """Every matching event, with times in its site's zone."""
    return streamed(request, EventsCsv(filters=filters))


def _rows(events: QuerySet[Event]) -> Iterator[Row]:
    yield "time", "site", "kind", "ref", "text", "user", "origin"
    plant = catalog()
    rest = events
    # Page by page, since an open cursor would hold back SQLite's checkpoints for as long as a slow download lasts.
    while page := list(rest[:ROWS_PER_CHUNK]):
        for event in page:
            site = plant.find_site(event.site_id)
            time = event.time.astimezone(ZoneInfo(site.time_zone if site else "UTC")).isoformat(timespec="milliseconds")
            yield time, site.name if site else "", event.kind, event.ref, event.text, event.user, event.origin
        rest = events.filter(time__lte=page[-1].time).filter(Q(time__lt=page[-1].time) | Q(id__lt=page[-1].pk))
