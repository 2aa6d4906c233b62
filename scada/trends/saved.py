"""Trends kept by name."""

from collections.abc import Sequence
from typing import Any

from scada.accounts.access import Access, Role
from scada.plant.catalog import catalog
from scada.trends.models import Pen, SavedTrend


def set_pens(trend: SavedTrend, point_ids: Sequence[int]) -> None:
    trend.pens.all().delete()
    Pen.objects.bulk_create(Pen(trend=trend, point_id=each) for each in dict.fromkeys(point_ids))


def describe(trend: SavedTrend, access: Access) -> dict[str, Any]:
    """Without the pens at sites that the user may not see."""
    points = filter(None, map(catalog().points.get, [pen.point_id for pen in trend.pens.all()]))
    refs = [point.ref for point in points if access.may(Role.VIEWER, point.site.id)]
    return {
        "id": trend.pk,
        "site": trend.site.name,
        "name": trend.name,
        "pens": refs,
        "view": trend.view,
        "url": trend.url(refs),
    }


def saved_trends(access: Access) -> list[dict[str, Any]]:
    trends = access.limit(SavedTrend.objects.select_related("site").prefetch_related("pens"), "site_id")
    return [describe(trend, access) for trend in trends]
