from typing import Annotated, Any, Literal

import orjson
from django.http import HttpRequest
from ninja import Router, Schema
from pydantic import Field

from scada.accounts.access import access_of
from scada.accounts.actor import Actor
from scada.alarms import operations
from scada.alarms.models import LIMIT_KINDS, Priority
from scada.alarms.rule_cache import rule_cache
from scada.alarms.states import HIDDEN, LISTED, State
from scada.alarms.store import describe
from scada.api.events import Words
from scada.errors import Invalid, Refusal
from scada.queries.lookup import find_point, listing

router = Router(tags=["alarms"])

MAX_AT_ONCE = 20_000
Id = Annotated[int, Field(ge=0, lt=2**63)]
Comment = Annotated[str, Field(max_length=operations.MAX_COMMENT)]


class Acknowledgement(Schema):
    comment: Comment = ""
    occurrence: int | None = Field(None, description="Refuse if the alarm has been raised again since this one.")


class Seen(Schema):
    id: Id
    occurrence: int | None = None


class Acknowledgements(Schema):
    alarms: list[Seen] = Field(max_length=MAX_AT_ONCE)
    comment: Comment = ""


class Reason(Schema):
    reason: Comment
    source: str | None = Field(None, description="The alarm's `source` as shown. If that has changed, it is refused.")


class Shelf(Reason):
    minutes: float


def _optional_body(request: HttpRequest) -> Acknowledgement:
    """A bare POST is enough, whatever content type its sender gave it."""
    if request.content_type == "multipart/form-data":
        return Acknowledgement.model_validate(request.POST.dict())
    try:
        return Acknowledgement.model_validate(orjson.loads(request.body.strip() or b"{}"))
    except orjson.JSONDecodeError:
        raise Invalid('Send no body, or JSON such as {"comment": "Called the fitter"}.') from None


def _require_as_shown(actor: Actor, alarm_id: int, why: Reason) -> None:
    if why.source is None:
        return
    source = operations.find(actor, alarm_id).source
    if source != why.source:
        raise Refusal(f"This alarm now belongs to {source}, so nothing was done. Look at it again.")


@router.get("/alarms")
def list_alarms(
    request: HttpRequest, ref: Words = "", state: State | Literal["all"] | None = None, priority: Priority | None = None
) -> dict[str, Any]:
    """Alarms that are active or unacknowledged, by priority and then newest first.

    `ref` is a site, port, device or point. With `state=all`, shelved, suppressed and out-of-service ones come too.
    """
    states: tuple[str, ...] = LISTED
    if state == "all":
        states = (*LISTED, *HIDDEN)
    elif state is not None:
        states = (state,)
    alarms = operations.current(access_of(request), ref, states=states)
    return listing([alarm for alarm in alarms if priority in (None, alarm["priority"])])


@router.post("/alarms/acknowledge")
def acknowledge_several(request: HttpRequest, asked: Acknowledgements) -> dict[str, Any]:
    """Gives those that it acknowledged. An alarm raised again since its `occurrence` is left unacknowledged."""
    seen = {each.id: each.occurrence for each in asked.alarms if each.occurrence is not None}
    done = operations.acknowledge(Actor.of(request), [each.id for each in asked.alarms], asked.comment, seen=seen)
    return listing([describe(alarm) for alarm in done])


@router.get("/alarms/{int:alarm_id}")
def get_alarm(request: HttpRequest, alarm_id: Id) -> dict[str, Any]:
    return describe(operations.find(Actor.of(request), alarm_id))


_BODY = {"requestBody": {"content": {"application/json": {"schema": Acknowledgement.model_json_schema()}}}}


@router.post("/alarms/{int:alarm_id}/acknowledge", openapi_extra=_BODY)
def acknowledge(request: HttpRequest, alarm_id: Id) -> dict[str, Any]:
    """The body is optional. Repeating the request changes nothing."""
    actor = Actor.of(request)
    asked = _optional_body(request)
    seen = {} if asked.occurrence is None else {alarm_id: asked.occurrence}
    done = operations.acknowledge(actor, [alarm_id], asked.comment, seen=seen)
    alarm = done[0] if done else operations.find(actor, alarm_id)
    if seen.get(alarm_id, alarm.occurrence) != alarm.occurrence:
        raise Refusal("It has been raised again since you saw it. Look at it, and acknowledge it again.")
    return describe(alarm)


@router.post("/alarms/{int:alarm_id}/shelve")
def shelve(request: HttpRequest, alarm_id: Id, shelf: Shelf) -> dict[str, Any]:
    """Hide it for up to 7 days. It comes back by itself."""
    _require_as_shown(Actor.of(request), alarm_id, shelf)
    return describe(operations.shelve(Actor.of(request), alarm_id, shelf.minutes, shelf.reason))


@router.post("/alarms/{int:alarm_id}/unshelve")
def unshelve(request: HttpRequest, alarm_id: Id) -> dict[str, Any]:
    return describe(operations.unshelve(Actor.of(request), alarm_id))


@router.post("/alarms/{int:alarm_id}/take-out")
def take_out_of_service(request: HttpRequest, alarm_id: Id, why: Reason) -> dict[str, Any]:
    """Hide it until an engineer puts it back."""
    _require_as_shown(Actor.of(request), alarm_id, why)
    return describe(operations.take_out(Actor.of(request), [alarm_id], why.reason)[0])


@router.post("/alarms/{int:alarm_id}/put-back")
def put_back_in_service(request: HttpRequest, alarm_id: Id) -> dict[str, Any]:
    return describe(operations.put_back(Actor.of(request), [alarm_id])[0])


@router.get("/alarm-limits")
def list_limits(request: HttpRequest, point: Words) -> dict[str, Any]:
    """A point's high and low limits, for drawing on a bar or a trend."""
    rules = rule_cache().by_point.get(find_point(access_of(request), point).id, [])
    limits = [rule for rule in rules if rule.kind in LIMIT_KINDS]
    return listing([{"kind": rule.kind, "limit": rule.limit, "priority": rule.priority} for rule in limits])
