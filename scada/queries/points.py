"""Points and their current values, as pages and the API give them."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from protocols.values import DataType
from scada.bus.readings import Quality
from scada.plant.catalog import PointInfo
from scada.plant.current_values import present_columns
from scada.queries.lookup import iso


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
    return list(describe_each(points))


def describe_each(points: Sequence[PointInfo]) -> Iterator[dict[str, Any]]:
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
