"""Tag-outs: a note that blocks controls from every source."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction

from scada.accounts.access import Role
from scada.bus.channels import announce
from scada.controls.intent import Actor, Forbidden, Invalid, NotFound
from scada.controls.models import TagOut
from scada.events.journal import record
from scada.plant.catalog import DeviceInfo, PointInfo, catalog
from scada.plant.revisions import Watched

TOPIC = "tagouts"
MAX_NOTE = 500

tag_outs = Watched(lambda: list(TagOut.objects.all()), TOPIC)


def blocking(tags: Iterable[TagOut], device: DeviceInfo, point_ids: Iterable[int | None] = ()) -> str:
    """Why a control on these points of a device is blocked, or nothing."""
    points = {*point_ids} - {None}
    found = [tag for tag in tags if (tag.point_id in points if tag.point_id else tag.device_id == device.id)]
    return " ".join(f"Tagged out by {tag.user}: {tag.note}" for tag in found)


def describe(tag: TagOut) -> dict[str, Any]:
    plant = catalog(1)
    subject = plant.points[tag.point_id] if tag.point_id else plant.devices[tag.device_id]
    return {"id": tag.pk, "ref": subject.ref, "note": tag.note, "user": tag.user, "time": tag.time.isoformat()}


def place(actor: Actor, ref: str, note: str) -> TagOut:
    plant = catalog()
    subject = plant.points_by_ref.get(ref) or plant.devices_by_ref.get(ref)
    subject = _permitted(actor, subject, f"There is no point or device '{ref}'.")
    if not (note := " ".join(note.split())) or len(note) > MAX_NOTE or not note.isprintable():
        raise Invalid(f"A tag-out needs a note that says why, of up to {MAX_NOTE} characters.")
    device_id, point_id = (subject.device.id, subject.id) if isinstance(subject, PointInfo) else (subject.id, None)
    with transaction.atomic():
        tag = TagOut.objects.create(device_id=device_id, point_id=point_id, note=note, user=actor.name)
        _journal(actor, subject, f"Tagged out {subject.ref}: {note}")
    return tag


def remove(actor: Actor, tag_id: int) -> None:
    plant, missing = catalog(), "There is no such tag-out."
    with transaction.atomic():
        if (tag := TagOut.objects.filter(pk=tag_id).first()) is None:
            raise NotFound(missing)
        subject = _permitted(
            actor, plant.points[tag.point_id] if tag.point_id else plant.devices[tag.device_id], missing
        )
        tag.delete()
        _journal(actor, subject, f"Removed {tag.user}'s tag-out from {subject.ref}: {tag.note}")


def _permitted(actor: Actor, subject: PointInfo | DeviceInfo | None, missing: str) -> PointInfo | DeviceInfo:
    if subject is None or actor.access is None or not actor.access.may(Role.VIEWER, subject.site.id):
        raise NotFound(missing)
    if not actor.access.may(Role.OPERATOR, subject.site.id):
        raise Forbidden("Tag-outs need the operator role at this site.")
    return subject


def _journal(actor: Actor, subject: PointInfo | DeviceInfo, text: str) -> None:
    record("tag_out", text, site_id=subject.site.id, ref=subject.ref, user=actor.name, origin=actor.origin)
    transaction.on_commit(lambda: announce({"type": "tag_out", "ref": subject.ref}, site_id=subject.site.id))
