"""The API. Each module here that has a `router` adds its routes."""

import pkgutil
from importlib import import_module
from pathlib import Path
from typing import Any

import orjson
from django.http import HttpRequest, HttpResponse
from ninja import NinjaAPI, Swagger
from ninja.errors import HttpError
from ninja.renderers import BaseRenderer
from ninja.security import HttpBearer
from ninja.utils import check_csrf

from scada.queries.failures import EXPLAINED, explain


class Renderer(BaseRenderer):
    media_type = "application/json"

    def render(self, request: HttpRequest, data: Any, *, response_status: int) -> bytes:
        return orjson.dumps(data, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS)


class TokenOrLogin(HttpBearer):
    """The middleware has checked the credentials. What is left is that another site's page cannot use the cookie."""

    csrf = True  # Has the docs page send the header.

    def __call__(self, request: HttpRequest) -> Any:
        if check_csrf(request):
            raise HttpError(403, "With a login cookie, send the X-CSRFToken header too. A bearer token needs none.")
        return request.user

    def authenticate(self, request: HttpRequest, token: str) -> Any:
        return request.user


api = NinjaAPI(
    title="Longline",
    version="1",
    description="Send `Authorization: Bearer TOKEN`, or be logged in. What you try here acts on the real plant.",
    docs=Swagger(settings={"validatorUrl": None}),  # The usual one is on another host.
    auth=TokenOrLogin(),
    renderer=Renderer(),
    urls_namespace="api",
)


def _refuse(request: HttpRequest, error: Any) -> HttpResponse:
    status, detail = explain(error)
    return api.create_response(request, {"detail": detail}, status=status)


for kind in EXPLAINED:
    api.add_exception_handler(kind, _refuse)
for found in pkgutil.iter_modules([str(Path(__file__).parent)]):
    if found.name != "root" and (router := getattr(import_module(f"scada.api.{found.name}"), "router", None)):
        api.add_router("", router)
