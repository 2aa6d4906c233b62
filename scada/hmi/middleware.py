"""What every response tells the browser."""

from django.http import HttpRequest, HttpResponse

from scada.accounts.middleware import Handler

CONTENT_POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'"
)


def page_policy(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        response.headers.setdefault("Content-Security-Policy", CONTENT_POLICY)
        # A page brought back from a cache would show old values as if they were live.
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    return middleware
