from collections.abc import Sequence
from typing import Annotated, Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import Http404, HttpRequest
from ninja import Router, Schema
from pydantic import Field
from pydantic import ValidationError as SpecError

from scada.accounts.access import Access, Role, access_of
from scada.api.lookup import find_device, find_site, listing
from scada.api.points import about
from scada.controls.intent import Invalid, Refusal
from scada.events.changes import record_change
from scada.mimics.bindings import MAX_BINDINGS, BindingSpec, Words, in_words
from scada.mimics.drawing import BadDrawing, Drawing, read_drawing
from scada.mimics.models import Mimic
from scada.mimics.schematic import schematic_for
from scada.mimics.store import BadBinding, as_keys, bindings_of, replace_bindings, revision_of
from scada.plant.catalog import DeviceInfo, catalog
from scada.trends.meters import meter_of

router = Router(tags=["mimics"])


class MimicChange(Schema):
    """What is left out stays as it is."""

    label: Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$")] | None = None
    svg: str | None = Field(None, description="The text of an SVG file. A new mimic needs it.")
    bindings: Annotated[list[dict[str, Any]], Field(max_length=MAX_BINDINGS)] | None = Field(
        None, description="All of them, each with the keys that it has in a site file."
    )
    revision: Words | None = Field(None, description="As last read. If the mimic has changed since, nothing is saved.")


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


@router.get("/mimics")
def list_mimics(request: HttpRequest) -> dict[str, Any]:
    return listing([{"ref": mimic.ref, "title": mimic.title} for mimic in mimics_of(access_of(request))])


@router.get("/mimics/{ref}")
def get_mimic(request: HttpRequest, ref: str) -> dict[str, Any]:
    """One mimic, named as site.mimic: its sanitised drawing and its bindings."""
    return describe(find_mimic(access_of(request), ref))


@router.put("/mimics/{ref}")
@transaction.atomic
def put_mimic(request: HttpRequest, ref: str, change: MimicChange) -> dict[str, Any]:
    """Add or change a mimic. It needs the engineer role."""
    site_name, _, name = ref.partition(".")
    site = find_site(access_of(request), site_name, Role.ENGINEER)
    try:
        Mimic._meta.get_field("name").clean(name, None)
    except ValidationError as error:
        raise Invalid(f"name: {error.messages[0]} Name a mimic as site.mimic.") from None
    mimic = Mimic.objects.select_for_update(of=["self"]).filter(site_id=site.id, name=name).first()
    before = bindings_of(mimic) if mimic else []
    if change.revision is not None and (mimic is None or change.revision != revision_of(mimic, before)):
        raise Refusal("Someone else has changed this mimic since you opened it, so nothing was saved.")
    if mimic is None and change.svg is None:
        raise Invalid("svg: A new mimic needs a drawing.")
    verb, mimic = "Changed" if mimic else "Added", mimic or Mimic(site_id=site.id, name=name)
    changed = _apply(mimic, change, before)
    if changed:
        record_change(request, f"{verb} mimic {mimic.ref}: {'; '.join(changed)}", site_id=site.id)
    return describe(mimic)


def _apply(mimic: Mimic, change: MimicChange, before: list[BindingSpec]) -> list[str]:
    """Gives what changed, in words."""
    changed = []
    for field, word in (("label", f"label {change.label}"), ("svg", "drawing")):
        if getattr(change, field) not in (None, getattr(mimic, field)):
            setattr(mimic, field, getattr(change, field))
            changed.append(word)
    try:
        read_drawing(mimic.svg)
        mimic.save()
        wanted = before if change.bindings is None else [_read(*each) for each in enumerate(change.bindings)]
        replace_bindings(mimic, wanted, catalog())
    except BadDrawing as error:
        raise Invalid(f"svg: {error}") from None
    except BadBinding as error:
        raise Invalid(f"Binding {error.number + 1}: {error}") from None
    after = bindings_of(mimic)
    for word, these, others in (("unbound", before, after), ("bound", after, before)):
        same = {each.model_dump_json() for each in others}
        changed += [
            f"{word} {each.element} ({each.kind}, {each.point})" for each in these if each.model_dump_json() not in same
        ]
    return changed


def _read(number: int, keys: dict[str, Any]) -> BindingSpec:
    try:
        return BindingSpec.model_validate(keys)
    except SpecError as error:
        raise BadBinding(number, in_words(error)) from None


@router.delete("/mimics/{ref}")
@transaction.atomic
def delete_mimic(request: HttpRequest, ref: str) -> dict[str, Any]:
    mimic = find_mimic(access_of(request), ref, Role.ENGINEER)
    record_change(request, f"Deleted mimic {mimic.ref}", site_id=mimic.site_id)
    mimic.delete()
    return {"ref": ref, "deleted": True}


@router.get("/schematics/{ref}")
def get_schematic(request: HttpRequest, ref: str) -> dict[str, Any]:
    """The drawing that a device's profile names, in the same form as a mimic."""
    if (found := describe_schematic(find_device(access_of(request), ref))) is None:
        raise Http404(f"{ref} has no schematic.")
    return found
