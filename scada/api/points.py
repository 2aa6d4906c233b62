from collections.abc import Sequence
from typing import Annotated, Any

from django.http import HttpRequest
from ninja import Router
from pydantic import Field

from protocols.values import DataType
from scada.accounts.access import access_of
from scada.api.lookup import find_device, find_point, find_site, iso, listing, visible_sites
from scada.plant.catalog import PointInfo
from scada.plant.present import present

router = Router(tags=["points"])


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
        "title": point.title,
        "device_title": point.device.title,
        "unit": point.unit,
        "type": point.type.value,
        "states": {str(code): text for code, text in point.states.items()},
        "readable": point.location.readable,
        "controls": controls_of(point),
        **{
            name: getattr(point, name)
            for name in ("decimals", "group", "min", "max", "step", "range_low", "range_high")
        },
    }


def describe(points: Sequence[PointInfo]) -> list[dict[str, Any]]:
    return [
        {**about(point), "value": now.value, "quality": now.quality.word, "time": iso(now.time), "reason": now.reason}
        for point, now in zip(points, present(points), strict=True)
    ]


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
    return listing(describe(points[offset:][:limit]), len(points))


@router.get("/points/{ref}")
def get_point(request: HttpRequest, ref: str) -> dict[str, Any]:
    """One point, named as site.device.point."""
    return describe([find_point(access_of(request), ref)])[0]
