from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice
from typing import Annotated, Any

import orjson
from django.http import HttpRequest
from ninja import Router
from pydantic import Field

from protocols.values import DataType
from scada.accounts.access import access_of
from scada.api.lookup import find_device, find_point, find_site, iso, visible_sites
from scada.bus.readings import Quality
from scada.plant.catalog import PointInfo
from scada.plant.present import present_columns

router = Router(tags=["points"])

POINTS_PER_PIECE = 200


def controls_of(point: PointInfo) -> list[str]:
    """What an operator can do with it: `set`, `step` by its step, or `pulse` for a duration."""
    if not point.writable or point.relayed:
        return []
    if point.location.timed or point.lower_output_id:
        return ["pulse"]
    if not point.location.writable:
        return []
    return ["set", "step"] if point.step and point.type is not DataType.BOOL else ["set"]


def about(point: PointInfo) -> dict[str, Any]:
    """What a display needs to know of a point, apart from its value."""
    return {
        "ref": point.ref,
        "meaning": point.meaning,
        "title": point.title,
        "device_title": point.device.title,
        "unit": point.unit,
        "type": point.type.value,
        "states": {str(code): text for code, text in point.states.items()} if point.states else {},
        "readable": point.location.readable,
        "controls": controls_of(point),
        "decimals": point.decimals,
        "group": point.group,
        "min": point.min,
        "max": point.max,
        "step": point.step,
        "range_low": point.range_low,
        "range_high": point.range_high,
    }


def describe(points: Sequence[PointInfo]) -> list[dict[str, Any]]:
    return list(_described(points))


def _described(points: Sequence[PointInfo]) -> Iterator[dict[str, Any]]:
    time_text = cache(iso)  # The points of one reply share their time.
    quality_words = {quality: quality.word for quality in Quality}
    now = present_columns(points)
    for point, value, quality, time, reason in zip(
        points, now.values, now.qualities, now.times, now.reasons, strict=True
    ):
        item = about(point)
        item["value"] = value
        item["quality"] = quality_words[quality]
        item["time"] = time_text(time)
        item["reason"] = reason
        yield item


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
    return {"items": _as_json(_described(points[offset:][:limit])), "count": len(points)}


@router.get("/points/{ref}")
def get_point(request: HttpRequest, ref: str) -> dict[str, Any]:
    """One point, named as site.device.point."""
    return describe([find_point(access_of(request), ref)])[0]
