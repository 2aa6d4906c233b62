"""What is asked of an expression when it is saved."""

from collections.abc import Iterator

from django.db.models import Q

from scada.calculated.author import author_may_see
from scada.calculated.expression import full_reference
from scada.calculated.inputs import follow_renames, store_inputs
from scada.calculated.models import Input
from scada.calculated.plan import Calculation, no_point, plan
from scada.configure.sitefile.problems import suggest
from scada.plant.catalog import Catalog, SiteInfo
from scada.plant.checks import Finding
from scada.plant.pointrows import in_pieces
from scada.plant.scope import Scope

MAX_SUGGESTIONS = 10
"""Each takes a search through many names."""


def check_expressions(plant: Catalog, site: SiteInfo) -> Iterator[Finding]:
    """Every change ends here, so this also follows renames and stores the inputs of those that pass."""
    plant = follow_renames(plant)
    site = plant.sites[site.id]
    stored = list(Input.objects.filter(point__device__site_id=site.id))
    granted = {(row.point_id, row.source_id) for row in stored}
    sound = []
    refused: set[int] = set()
    for calculation in plan(plant):
        point = calculation.point
        if point.site is not site:
            continue
        if point.scaled:
            yield Finding(point, "scale", "A calculated point is not scaled: put the factor in its expression.")
        problem = calculation.problem
        unknown = _unknown(calculation, granted)
        if unknown:
            hint = _hint(plant, calculation, unknown[0]) if len(refused) < MAX_SUGGESTIONS else ""
            problem = f"{no_point(unknown[0], point)} {hint}".rstrip()
        if not problem:
            sound.append(calculation)
            continue
        refused.add(point.id)
        yield Finding(point, "expression", problem)
    store_inputs(sound, [row for row in stored if row.point_id not in refused])


def check_edited_expressions(plant: Catalog, site: SiteInfo, scope: Scope) -> Iterator[Finding]:
    """Most edits have nothing to do with any expression."""
    edited = (plant.points[point_id] for point_id in scope.points if point_id in plant.points)
    if scope.renamed or any(point.expression or point.source_id for point in edited) or _has_inputs_among(scope.points):
        yield from check_expressions(plant, site)


def _has_inputs_among(point_ids: set[int]) -> bool:
    pieces = in_pieces(point_ids)
    return any(Input.objects.filter(Q(source_id__in=piece) | Q(point_id__in=piece)).exists() for piece in pieces)


def _unknown(calculation: Calculation, granted: set[tuple[int, int]]) -> list[str]:
    """What the author may not see is as if it did not exist, unless somebody who may has already named it here."""
    point = calculation.point
    hidden = {
        written
        for written, source in calculation.inputs.items()
        if source.site is not point.site and (point.id, source.id) not in granted and not author_may_see(source.site.id)
    }
    listed = calculation.expression.inputs if calculation.expression else ()
    return [written for written in listed if written in hidden or written in calculation.missing]


def _hint(plant: Catalog, calculation: Calculation, written: str) -> str:
    own = calculation.point
    wanted = full_reference(written, own.ref)
    site_name, device_name, *_ = wanted.split(".")
    site = plant.sites_by_name.get(site_name)
    if site is None or (site is not own.site and not author_may_see(site.id)):
        site = own.site
    devices = [device for device in site.devices if device.name == device_name] or site.devices
    refs = [point.ref for device in devices for point in device.points if point is not own]
    for ref in refs:
        if ref.startswith(f"{wanted}-") or f".{written}-" in f".{ref}":
            return f"A reference that holds a - goes in braces: {{{ref}}}."
    return suggest(wanted, refs[:2000])
