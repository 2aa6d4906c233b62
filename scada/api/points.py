from collections.abc import Iterator
from itertools import islice
from typing import Annotated, Any

import orjson
from django.http import HttpRequest
from ninja import Router
from pydantic import Field

from scada.accounts.access import access_of
from scada.queries.lookup import find_device, find_point, find_site, visible_sites
from scada.queries.points import describe, describe_each

router = Router(tags=["points"])

POINTS_PER_PIECE = 200


def _as_json(items: Iterator[dict[str, Any]]) -> orjson.Fragment:
    """A piece at a time, since orjson keeps the interpreter from every other request while it writes."""
    pieces = []
    while piece := list(islice(items, POINTS_PER_PIECE)):
        pieces.append(orjson.dumps(piece)[1:-1])
    return orjson.Fragment(b"[%b]" % b",".join(pieces))


@router.get("/points")
def list_points(
    request: HttpRequest,
    site: str = "",
    device: str = "",
    search: Annotated[str, Field(max_length=200)] = "",
    system: bool = False,
    offset: Annotated[int, Field(ge=0)] = 0,
    limit: Annotated[int | None, Field(ge=1)] = None,
) -> dict[str, Any]:
    """Points with their present values. Each word of `search` must occur in the reference or the labels.

    `system` adds the points that Longline makes for itself, such as ports' counters.
    """
    access = access_of(request)
    sites = [find_site(access, site)] if site else visible_sites(access)
    devices = [find_device(access, device)] if device else [each for place in sites for each in place.devices]
    points = [point for each in devices if system or device or not each.is_system for point in each.points]
    for word in search.casefold().split():
        points = [point for point in points if word in f"{point.ref} {point.title} {point.device.title}".casefold()]
    return {"items": _as_json(describe_each(points[offset:][:limit])), "count": len(points)}


@router.get("/points/{ref}")
def get_point(request: HttpRequest, ref: str) -> dict[str, Any]:
    """One point, named as site.device.point."""
    return describe([find_point(access_of(request), ref)])[0]
