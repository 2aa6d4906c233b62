"""Who is saving an expression. Every form and importer ends in the plant's checks, which are told of no user."""

from collections.abc import Callable
from contextvars import ContextVar

from django.http import HttpRequest, HttpResponse

from scada.accounts.access import Role, access_of

_request: ContextVar[HttpRequest | None] = ContextVar("request", default=None)

Handler = Callable[[HttpRequest], HttpResponse]


def note_author(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        token = _request.set(request)
        try:
            return get_response(request)
        finally:
            _request.reset(token)

    return middleware


def author_may_see(site_id: int) -> bool:
    """Outside a request, the author has the command line and so the whole database."""
    request = _request.get()
    return request is None or access_of(request).may(Role.VIEWER, site_id)
