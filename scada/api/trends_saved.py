from typing import Annotated, Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import Http404, HttpRequest
from ninja import Router, Schema
from ninja.errors import HttpError
from pydantic import Field, StringConstraints

from scada.accounts.access import Role, access_of
from scada.events.changes import record_change
from scada.queries.lookup import find_point, listing
from scada.trends.models import MAX_PENS, SavedTrend, valid_view
from scada.trends.saved import describe, saved_trends, set_pens

router = Router(tags=["trends"])

_PRINTABLE = r"^[^\x00-\x1f]*$"


class Saving(Schema):
    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100, pattern=_PRINTABLE)]
    pens: list[str] = Field(min_length=1, max_length=MAX_PENS)
    view: str = Field("", max_length=4000, pattern=_PRINTABLE, description="As in the page's address: span=7d.")
    replace: bool = False


@router.get("/trends")
def list_trends(request: HttpRequest) -> dict[str, Any]:
    """The saved trends."""
    return listing(saved_trends(access_of(request)))


@router.post("/trends")
def save_trend(request: HttpRequest, saving: Saving) -> dict[str, Any]:
    """Save a trend at its first pen's site, where this needs the operator role."""
    access = access_of(request)
    points = [find_point(access, ref) for ref in saving.pens]
    site = points[0].site
    access.require(Role.OPERATOR, site.id)
    try:
        valid_view(saving.view)
    except ValidationError as error:
        raise HttpError(422, f"view: {error.messages[0]}") from None
    with transaction.atomic():
        trend, new = SavedTrend.objects.update_or_create(
            site_id=site.id, name=saving.name, defaults={"view": saving.view}
        )
        if not (new or saving.replace):
            raise HttpError(409, f"{site.title} already has a trend named '{saving.name}'.")
        set_pens(trend, [point.id for point in points])
        record_change(request, f"{'Added' if new else 'Changed'} saved trend {trend}", site_id=site.id)
    return describe(trend, access)


@router.delete("/trends/{int:number}")
def delete_trend(request: HttpRequest, number: int) -> dict[str, Any]:
    """Delete a saved trend, and give what it was."""
    access = access_of(request)
    missing = f"There is no saved trend {number}."
    if (trend := SavedTrend.objects.filter(pk=number).first()) is None:
        raise Http404(missing)
    access.require(Role.OPERATOR, trend.site_id, missing)
    was = describe(trend, access)
    with transaction.atomic():
        record_change(request, f"Deleted saved trend {trend}", site_id=trend.site_id)
        trend.delete()
    return was
