"""Nothing answers without credentials, except what is listed here."""

from collections.abc import Callable

from django.contrib.auth.views import redirect_to_login
from django.db import Error as DatabaseError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

from scada.accounts.tokens import access_by_token, find_token

PUBLIC = ("/login", "/login/", "/healthz")
FOR_PROGRAMS = ("/api/", "/metrics")

Handler = Callable[[HttpRequest], HttpResponse]


def require_credentials(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        if request.path in PUBLIC:
            return get_response(request)
        try:
            refusal = _refusal(request)
        except DatabaseError:
            refusal = _unavailable(request)
        return refusal or get_response(request)

    return middleware


def _refusal(request: HttpRequest) -> HttpResponse | None:
    # A proxy's own Basic authentication may pass through beside the login cookie.
    if (authorization := request.headers.get("Authorization", "")).lower().startswith("bearer"):
        if (token := find_token(authorization)) is None:
            return _unauthorized("That token is not valid.")
        access = access_by_token(token)
        token.user.is_superuser = False  # A token never carries the right to manage accounts.
        # A browser does not send a token by itself, so there is no request to forge.
        vars(request).update(user=token.user, access=access, by_token=True, _dont_enforce_csrf_checks=True)
    elif not request.user.is_authenticated:
        if request.path.startswith(FOR_PROGRAMS):
            return _unauthorized("Log in, or send the header 'Authorization: Bearer TOKEN'.")
        return redirect_to_login(request.get_full_path())
    return None


def _unavailable(request: HttpRequest) -> HttpResponse:
    content = {"detail": "The database does not answer just now, so nobody's credentials can be checked."}
    if request.path.startswith(FOR_PROGRAMS):
        return JsonResponse(content, status=503)
    return HttpResponse(render_to_string("broken.html", content), status=503)


def _unauthorized(detail: str) -> HttpResponse:
    return JsonResponse({"detail": detail}, status=401, headers={"WWW-Authenticate": "Bearer"})
