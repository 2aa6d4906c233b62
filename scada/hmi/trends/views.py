from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from scada.accounts.access import access_of
from scada.hmi.edition import redrawn_after_edits
from scada.hmi.plant.cards import card_for
from scada.plant.catalog import PointInfo, catalog
from scada.queries.lookup import visible_sites
from scada.queries.trends import about_pen, find_meter
from scada.trends.aggregates import STATISTICS
from scada.trends.gasday import Report, has_gas_day, report
from scada.trends.gasday_xlsx import basis
from scada.trends.meters import meter_of
from scada.trends.models import MAX_PENS
from scada.trends.saved import saved_trends

PRESETS = {
    "15m": "15 min",
    "1h": "1 h",
    "8h": "8 h",
    "1d": "Day",
    "7d": "Week",
    "35d": "35 d",
    "90d": "90 d",
    "365d": "Year",
}


def trends(request: HttpRequest) -> HttpResponse:
    access = access_of(request)
    sites = visible_sites(access)
    asked = filter(None, map(catalog().points_by_ref.get, request.GET.getlist("pen")[:MAX_PENS]))
    pens = [point for point in asked if point.site in sites]
    if pens and request.GET.get("related") == "true":
        return _with_related(request, pens[0])
    context = {
        "site": pens[0].site if pens else None,
        "pens": [about_pen(point) for point in pens],
        "saved": saved_trends(access),
        "meters": [device for site in sites for device in site.devices if has_gas_day(device)],
        "presets": PRESETS.items(),
        "statistics": STATISTICS,
    }
    return render(request, "trends/trends.html", context)


def _with_related(request: HttpRequest, point: PointInfo) -> HttpResponse:
    """A state by itself shows only when it changed. Its device's key values show what led up to that."""
    query = request.GET.copy()
    del query["related"]
    if point.device.port and (point.type.value == "bool" or (point.states and not point.unit)):
        query.setlist("pen", list(dict.fromkeys([*query.getlist("pen"), *card_for(point.device).pens])))
    return redirect(f"{request.path}?{query.urlencode()}")


class Days(forms.Form):
    first = forms.DateField(required=False, input_formats=["%Y-%m-%d"])
    last = forms.DateField(required=False, input_formats=["%Y-%m-%d"])
    day = forms.DateField(required=False, input_formats=["%Y-%m-%d"])


@redrawn_after_edits
def gas_day(request: HttpRequest, ref: str) -> HttpResponse:
    device = find_meter(request, ref)
    asked = Days(request.GET)
    now = timezone.now()
    month = meter_of(device).day_of(now).replace(day=1)
    context = {"site": device.site, "device": device, "month": month, "month_end": month - timedelta(days=1)}
    try:
        if not asked.is_valid():
            raise ValueError(f"Give '{next(iter(asked.errors))}' as a date such as {month}.")
        made = report(device, asked.cleaned_data["first"], asked.cleaned_data["last"], now)
    except ValueError as error:
        typed = {edge: request.GET.get(edge, "") for edge in ("first", "last")}
        return render(request, "trends/gas_day.html", {**context, **typed, "problem": str(error)}, status=400)
    return render(request, "trends/gas_day.html", {**context, **_shown(made, asked.cleaned_data["day"])})


def _shown(made: Report, chosen: date | None) -> dict[str, Any]:
    def figures(values: Sequence[float | None]) -> list[str]:
        places = [2 if column.point.decimals is None else column.point.decimals for column in made.columns]
        return ["—" if value is None else f"{value:z,.{each}f}" for value, each in zip(values, places, strict=True)]

    paired = [at for at, column in enumerate(made.columns) if column.daily and column.summed]
    over = [day for day in made.days if day.hours[-1].end <= made.made] or made.days
    day = next((each for each in made.days if each.date == chosen), over[-1])
    return {
        "report": made,
        "first": made.days[0].date.isoformat(),
        "last": made.days[-1].date.isoformat(),
        "paired": [made.columns[at].daily for at in paired],
        "days": [
            (each, figures(each.values), [figures(each.device_values)[at] for at in paired]) for each in made.days[::-1]
        ],
        "totals": figures(made.totals),
        "day": day,
        "hours": [(hour, f"{hour.start:%H:%M %Z}", f"{hour.end:%H:%M %Z}", figures(hour.values)) for hour in day.hours],
        "day_totals": figures(day.values),
        "basis": basis(made),
    }
