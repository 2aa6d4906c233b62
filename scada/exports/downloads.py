"""Answering a request with an export."""

from collections.abc import Generator
from contextlib import closing
from typing import cast

from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.utils.http import content_disposition_header
from redis import RedisError

from scada.accounts.access import access_of
from scada.bus import status
from scada.exports.files import Export, Heading, Parts, make_in_turn
from scada.exports.relay import make_in_jobs_process
from scada.exports.tracking import Tracker
from scada.tables.writing import download


def streamed(request: HttpRequest, export: Export) -> StreamingHttpResponse:
    """Returns once the export has its turn and is not refused. A later failure breaks off the response."""
    heading, chunks = _begin(request, export)
    return download(chunks, heading.filename, heading.content_type)


def whole(request: HttpRequest, export: Export) -> HttpResponse:
    """For a file that is made in one go."""
    heading, chunks = _begin(request, export)
    disposition = content_disposition_header(as_attachment=True, filename=heading.filename) or ""
    headers = {"Content-Disposition": disposition}
    return HttpResponse(b"".join(chunks), content_type=heading.content_type, headers=headers)


def _begin(request: HttpRequest, export: Export) -> tuple[Heading, Generator[bytes, None, None]]:
    parts = _tracked(request, export)
    return cast(Heading, next(parts)), cast(Generator[bytes, None, None], parts)


def _tracked(request: HttpRequest, export: Export) -> Parts:
    access = access_of(request)
    tracker = Tracker(access.user_id, request.GET.get("progress", ""))
    make = make_in_jobs_process if _jobs_process_runs() else make_in_turn
    try:
        with closing(make(export, access, tracker.advance)) as parts:
            for part in parts:
                if isinstance(part, Heading):
                    tracker.begin(part.filename)
                else:
                    tracker.count(part)
                yield part
    except BaseException as error:
        tracker.fail(error)
        raise
    tracker.finish()


def _jobs_process_runs() -> bool:
    """Without one the web process makes the file itself, since records are wanted most when something is broken."""
    try:
        return any(process["role"] == "jobs" for process in status.processes())
    except RedisError:
        return False
