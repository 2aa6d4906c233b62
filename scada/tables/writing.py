"""Tables as downloads. Users' text never becomes a formula."""

import csv
import io
import re
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from itertools import islice

from asgiref.sync import sync_to_async
from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

ROWS_PER_CHUNK = 2000
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")

Row = Sequence[object]


def defuse(cell: object) -> object:
    """A leading apostrophe makes a spreadsheet show the rest as text."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def csv_chunks(rows: Iterable[Row]) -> Iterator[bytes]:
    """UTF-8 with the byte-order mark that Excel needs to know it."""
    rows, start = iter(rows), "\ufeff"
    while chunk := list(islice(rows, ROWS_PER_CHUNK)):
        text = io.StringIO()
        csv.writer(text).writerows([defuse(cell) for cell in row] for row in chunk)
        yield (start + text.getvalue()).encode()
        start = ""


def download(
    chunks: Iterator[bytes], filename: str, content_type: str = "text/csv; charset=utf-8"
) -> StreamingHttpResponse:
    async def stream() -> AsyncIterator[bytes]:
        # Under ASGI, Django would read a plain iterator whole before sending any of it.
        while (chunk := await sync_to_async(lambda: next(chunks, None))()) is not None:
            yield chunk

    disposition = content_disposition_header(as_attachment=True, filename=filename) or ""
    return StreamingHttpResponse(stream(), content_type=content_type, headers={"Content-Disposition": disposition})
