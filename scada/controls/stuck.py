"""Outputs that may still be on, and how a person says that one is not."""

from typing import Any

from django.db import transaction

from scada.accounts.access import Role
from scada.accounts.actor import Actor
from scada.controls.models import Release
from scada.controls.pulses import overdue
from scada.controls.routes import Route
from scada.errors import Forbidden, NotFound, Refusal
from scada.events.journal import record


def whereabouts(release: Release) -> str:
    """ "coil:0 of device 1 on /dev/ttyUSB0", as it was when the output was turned on."""
    return str(Route.from_json(release.route)) if release.route else ""


def describe(release: Release) -> dict[str, Any]:
    return {
        "id": release.pk,
        "point": release.point.ref,
        "control": release.control_id,
        "what": release.control.what,
        "where": whereabouts(release),
        "due": release.due.isoformat(),
        "dropped": release.dropped,
    }


def dismiss(actor: Actor, release_id: int) -> None:
    """For an output that Longline cannot turn off, once somebody has seen to it. No more releases are sent to it."""
    with transaction.atomic():
        release = Release.objects.select_related("control").filter(pk=release_id).first()
        if release is None or actor.access is None or not actor.access.may(Role.VIEWER, release.control.site_id):
            raise NotFound("There is no such output.")
        control = release.control
        if not actor.access.may(Role.ENGINEER, control.site_id):
            raise Forbidden("Dismissing a stuck output needs the engineer role at this site.")
        if not overdue().filter(pk=release_id).delete()[0]:
            raise Refusal("Its pulse is not overdue. Turn the output off instead.")
        record(
            "control",
            f"{control.device_title}: {control.what}: release dismissed. The output was checked by hand.",
            site_id=control.site_id,
            ref=control.ref,
            user=actor.name,
            origin=actor.origin,
            data={"control": control.pk, "outcome": "release dismissed"},
        )
