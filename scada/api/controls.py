from typing import Annotated, Any

from django.http import HttpRequest
from ninja import Router, Schema
from pydantic import Field

from scada.accounts.access import Role, access_of
from scada.accounts.actor import Actor
from scada.controls import operations, pulses, stuck, tagouts
from scada.controls.models import TagOut
from scada.controls.request import ControlRequest
from scada.controls.transitions import describe
from scada.errors import Refusal
from scada.plant.catalog import catalog
from scada.queries.lookup import listing

router = Router(tags=["controls"])

Id = Annotated[int, Field(ge=0, lt=2**63)]


# Generated clients name their types after the schemas, so this one keeps its released name.
class Intent(ControlRequest):
    """A point with a value or an action, or a device with a command or an action."""


class NewTagOut(Schema):
    ref: str = Field(max_length=250, description="A point or a device.")
    note: str
    meaning: int | None = Field(None, description="Its `meaning` as shown. If that has changed, nothing is tagged out.")


@router.post("/controls")
def select(request: HttpRequest, intent: Intent) -> dict[str, Any]:
    """Select. Nothing is sent until the same user operates it, within 10 s."""
    return describe(operations.select(Actor.of(request), intent))


@router.get("/controls/{int:control_id}")
def get_control(request: HttpRequest, control_id: Id) -> dict[str, Any]:
    return describe(operations.find(Actor.of(request), control_id))


@router.post("/controls/{int:control_id}/operate")
def operate(request: HttpRequest, control_id: Id) -> dict[str, Any]:
    """Send it. Repeating the request sends nothing more."""
    return describe(operations.operate(Actor.of(request), control_id))


@router.post("/controls/{int:control_id}/cancel")
def cancel(request: HttpRequest, control_id: Id) -> dict[str, Any]:
    return describe(operations.cancel(Actor.of(request), control_id))


@router.get("/tag-outs")
def list_tag_outs(request: HttpRequest) -> dict[str, Any]:
    return listing([tagouts.describe(tag) for tag in access_of(request).limit(TagOut.objects.all(), "device__site_id")])


@router.post("/tag-outs")
def place_tag_out(request: HttpRequest, tag: NewTagOut) -> dict[str, Any]:
    """Refuse every control on a point or a device, from any source, with this note."""
    plant = catalog()
    subject = plant.points_by_ref.get(tag.ref) or plant.devices_by_ref.get(tag.ref)
    permitted = subject and access_of(request).may(Role.OPERATOR, subject.site.id)
    if subject and permitted and tag.meaning not in (None, subject.meaning):
        raise Refusal(f"{tag.ref} is NOT tagged out: its settings have changed since it was shown. Look at it again.")
    return tagouts.describe(tagouts.place(Actor.of(request), tag.ref, tag.note))


@router.delete("/tag-outs/{int:tag_id}")
def remove_tag_out(request: HttpRequest, tag_id: Id) -> dict[str, Any]:
    tagouts.remove(Actor.of(request), tag_id)
    return {"id": tag_id, "removed": True}


@router.get("/stuck-outputs")
def list_stuck_outputs(request: HttpRequest) -> dict[str, Any]:
    """Outputs that Longline turned on for a pulse, and has not been able to confirm off."""
    releases = pulses.overdue().select_related("control", "point__device__site").order_by("pk")
    return listing([stuck.describe(release) for release in access_of(request).limit(releases, "control__site_id")])


@router.delete("/stuck-outputs/{int:release_id}")
def dismiss_stuck_output(request: HttpRequest, release_id: Id) -> dict[str, Any]:
    """Say that the output has been checked by hand. Its alarm clears, and Longline stops trying to turn it off."""
    stuck.dismiss(Actor.of(request), release_id)
    return {"id": release_id, "dismissed": True}
