"""Behind a reverse proxy: who the client really is, for pages, the API and sockets alike."""

import ipaddress
import logging
import re
from collections.abc import Awaitable, Callable
from typing import Any

from django.conf import settings

log = logging.getLogger(__name__)

OWN_HOST = re.compile(rb"(localhost|127\.0\.0\.1|\[::1\])(:\d+)?")

Scope = dict[str, Any]
Application = Callable[[Scope, Any, Any], Awaitable[None]]


def behind_proxy(application: Application) -> Application:
    async def forwarded(scope: Scope, receive: Any, send: Any) -> None:
        await application(as_forwarded(scope), receive, send)

    return forwarded if settings.PUBLIC_ORIGINS else application


def as_forwarded(scope: Scope) -> Scope:
    """Anyone can send these headers, so they count only from a proxy, and only as far back as proxies wrote them."""
    client = (scope.get("client") or [""])[0]
    hops = _listed(scope, b"x-forwarded-for")
    schemes = _listed(scope, b"x-forwarded-proto")
    if not _is_proxy(client):
        if hops:
            log.warning("%s forwards requests. If it is your proxy, name it in LONGLINE_PROXY_ADDRESSES.", client)
        return scope
    if not hops and not schemes and settings.BEHIND_TLS:
        scope = {**scope, "headers": _from_own_browser(scope["headers"])}
    while hops and _is_proxy(client) and (address := _address(hops.pop())):
        client = str(address)
    secure = schemes[-1].lower() in ("https", "wss") if schemes else settings.BEHIND_TLS
    scheme = ("ws" if scope["type"] == "websocket" else "http") + "s" * secure
    return {**scope, "client": [client, 0], "scheme": scheme}


def _from_own_browser(headers: list[tuple[bytes, bytes]]) -> list[tuple[bytes, bytes]]:
    """Loopback counts as secure, so that the machine's own browser can still operate while the proxy is down."""
    if not OWN_HOST.fullmatch(host := dict(headers).get(b"host", b"")):
        return headers
    return [(b"origin", b"https://" + host) if each == (b"origin", b"http://" + host) else each for each in headers]


def _listed(scope: Scope, name: bytes) -> list[str]:
    joined = b",".join(value for key, value in scope["headers"] if key == name).decode("latin-1")
    return joined.replace(",", " ").split()


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    """Some proxies add the client's port."""
    host = (
        text[1:].partition("]")[0] if text.startswith("[") else text.partition(":")[0] if text.count(":") == 1 else text
    )
    try:
        address = ipaddress.ip_address(host.partition("%")[0])
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def _is_proxy(text: str) -> bool:
    return (address := _address(text)) is not None and any(address in each for each in settings.PROXY_ADDRESSES)
