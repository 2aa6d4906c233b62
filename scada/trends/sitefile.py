"""The `trends` key of a site file."""

from typing import Any

from scada.configure.sitefile.fields import assign, dump
from scada.configure.sitefile.parts import Importing, snapshot
from scada.configure.sitefile.problems import Entry
from scada.configure.sitefile.pruning import prune
from scada.plant.models import Site
from scada.trends.models import MAX_PENS, SavedTrend
from scada.trends.saved import set_pens

KEYS = ("name", "view")


def load(importing: Importing, document: Entry) -> None:
    problems = importing.problems
    for entry in problems.entries(document, "trends"):
        known_problems = len(problems)
        problems.refuse_unknown(entry, {*KEYS, "pens"})
        given = SavedTrend(site=importing.site)
        assign(given, entry, KEYS, problems)
        refs = entry.get("pens")
        if not isinstance(refs, list) or len(refs) > MAX_PENS:
            problems.add(entry, "pens", f"'pens' must be a list of at most {MAX_PENS} points, such as [meter.volts].")
            continue
        found = (importing.point_id(Entry(entry.where("pens"), [("pens", ref)]), "pens") for ref in refs)
        ids = list(dict.fromkeys(filter(None, found)))
        if len(problems) > known_problems:
            continue
        trend = SavedTrend.objects.filter(site=importing.site, name=given.name).first() or given
        before = snapshot(trend)
        trend.view = given.view
        same_pens = before is not None and ids == [pen.point_id for pen in trend.pens.all()]
        importing.save(trend, before if same_pens else None)
        if not same_pens:
            set_pens(trend, ids)
    if importing.delete_missing:
        prune(importing, SavedTrend.objects.filter(site=importing.site))


def dump_trends(site: Site) -> list[dict[str, Any]]:
    return [
        {**dump(trend, KEYS), "pens": [pen.point.ref.removeprefix(f"{site.name}.") for pen in trend.pens.all()]}
        for trend in SavedTrend.objects.filter(site=site).prefetch_related("pens__point__device__site")
    ]
