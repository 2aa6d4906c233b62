"""Finding mimics and schematics, and describing them for drawing."""

from collections.abc import Sequence
from typing import Any

from django.http import Http404

from scada.accounts.access import Access, Role
from scada.mimics.bindings import BindingSpec
from scada.mimics.drawing import Drawing, read_drawing
from scada.mimics.models import Mimic
from scada.mimics.schematic import schematic_for
from scada.mimics.store import as_keys, bindings_of, revision_of
from scada.plant.catalog import DeviceInfo, catalog
from scada.queries.lookup import find_site
from scada.queries.points import about
from scada.trends.meters import meter_of


def find_mimic(access: Access, ref: str, role: Role = Role.VIEWER) -> Mimic:
    site_name, _, name = ref.partition(".")
    site = find_site(access, site_name, role)
    if "\0" in name or not (mimic := Mimic.objects.filter(site_id=site.id, name=name).select_related("site").first()):
        raise Http404(f"There is no mimic '{ref}'.")
    return mimic


def mimics_of(access: Access) -> list[Mimic]:
    """Without their drawings."""
    return list(access.limit(Mimic.objects.defer("svg").select_related("site"), "site_id"))


def _picture(site: str, drawing: Drawing, bindings: Sequence[BindingSpec]) -> dict[str, Any]:
    """All that a page needs to draw it."""
    known = catalog().points_by_ref
    refs = dict.fromkeys(f"{site}.{name}" for each in bindings for name in (each.point, each.other) if name)
    hourly = [f"{site}.{each.point}" for each in bindings if each.kind == "hourly"]
    return {
        "site": site,
        **{name: getattr(drawing, name) for name in ("markup", "sheet", "width", "height", "themed", "warnings")},
        "bindings": [as_keys(each) for each in bindings],
        "points": [about(known[ref]) for ref in refs if ref in known],
        "dated_at_start": [ref for ref in hourly if ref in known and not meter_of(known[ref].device).stamps_end],
    }


def describe(mimic: Mimic) -> dict[str, Any]:
    bindings = bindings_of(mimic)
    picture = _picture(mimic.site.name, read_drawing(mimic.svg), bindings)
    return {"ref": mimic.ref, "title": mimic.title, "revision": revision_of(mimic, bindings), **picture}


def describe_schematic(device: DeviceInfo) -> dict[str, Any] | None:
    if (schematic := schematic_for(device)) is None:
        return None
    picture = _picture(device.site.name, schematic.drawing, schematic.bindings)
    return {"ref": device.ref, "title": device.title, "absent": schematic.absent, **picture}
