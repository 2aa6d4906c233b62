"""Select, operate and cancel: the only way in for a control, wherever it comes from."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

from django.db import IntegrityError, transaction
from django.utils import timezone
from redis import RedisError

from scada.accounts.access import Role
from scada.bus.channels import order
from scada.controls import memory, pulses
from scada.controls.intent import Actor, Forbidden, Intent, Invalid, NotFound, Refusal
from scada.controls.ledger import announce_control, fetch, journal, move
from scada.controls.models import Control, Kind, State
from scada.controls.planning import HOLD, hindrance, plan
from scada.controls.tagouts import tag_outs
from scada.events.journal import record
from scada.plant.catalog import Catalog, DeviceInfo, PointInfo, catalog
from scada.plant.present import present

SELECTION = timedelta(seconds=10)
DEADLINE = timedelta(seconds=10)
LAPSED = "The selection lapsed after 10 s."
RECORDED_LATE = "It could not be put on record before its deadline, so it was not sent."


def select(actor: Actor, intent: Intent) -> Control:
    """Raises `Refusal`, which is journalled."""
    plant = catalog()
    with _journalling_refusal(actor, plant, intent):
        if intent.action == HOLD:
            raise Invalid("Only a panel's momentary key can hold an output.")
        control = _prepare(actor, plant, intent)
        try:
            with transaction.atomic():
                _clear_selection(actor, control.ref)
                control.save()
                announce_control(control)
        except IntegrityError:
            raise Refusal(f"{control.ref} has just been selected by someone else.") from None
    return control


def operate(actor: Actor, control_id: int) -> Control:
    """Repeating it changes nothing, and gives the control as it now stands."""
    asked, plant, control = timezone.now(), catalog(), find(actor, control_id)
    with _journalling_refusal(actor, plant, control):
        _require_own(actor, control)
        if control.state == State.SELECTED:
            if timezone.now() >= control.deadline or timezone.now() < control.created:
                move(control, State.EXPIRED, LAPSED, only_if={"state": State.SELECTED})
            elif cause := hindrance(plant, control, tag_outs()):
                if move(control, State.FAILED, cause, only_if={"state": State.SELECTED}):
                    raise Refusal(cause)
            elif _send(plant, control, _deadline(plant, control, asked)):
                return control
        if control.state in (State.EXPIRED, State.CANCELLED):
            raise Refusal(f"This control is {control.state}. {control.cause} Select it again.")
    return control


def issue(actor: Actor, intent: Intent, *, asked: datetime | None = None) -> Control:
    """Select and operate in one step, for a panel's key or a remote master.

    `asked` is when the request arrived, if it has waited since: the deadline counts from then.
    """
    asked, plant = asked or timezone.now(), catalog()
    with _journalling_refusal(actor, plant, intent):
        control = _prepare(actor, plant, intent)
        with transaction.atomic():
            if actor.access:  # A remote master takes no selection, and was answered before this runs.
                _clear_selection(actor, control.ref)
            control.state = State.SENT
            control.deadline = _deadline(plant, control, asked)
            in_time = timezone.now() < control.deadline
            if control.kind == Kind.HOLD:  # `keep_holding` puts it off for as long as the key is down.
                control.deadline = timezone.now() + timedelta(milliseconds=pulses.HOLD_MS)
            control.save()
            journal(control, State.SENT.value)
            announce_control(control)
    if in_time:
        _dispatch(plant, control)
    else:
        move(control, State.EXPIRED, RECORDED_LATE)
    return control


def cancel(actor: Actor, control_id: int) -> Control:
    control = find(actor, control_id)
    _require_own(actor, control)
    move(control, State.CANCELLED, only_if={"state": State.SELECTED})
    if control.state not in (State.CANCELLED, State.EXPIRED):
        raise Refusal(f"It is too late to cancel: the control is {control.state}.")
    return control


def find(actor: Actor, control_id: int) -> Control:
    control = fetch(control_id)
    if control is None or (actor.access and not actor.access.may(Role.VIEWER, control.site_id)):
        raise NotFound("There is no such control.")
    if control.state == State.SELECTED and timezone.now() >= control.deadline:
        move(control, State.EXPIRED, LAPSED, only_if={"state": State.SELECTED})
    return control


def _subject(plant: Catalog, ref: str) -> PointInfo | DeviceInfo | None:
    return plant.points_by_ref.get(ref) or plant.devices_by_ref.get(ref)


@contextmanager
def _journalling_refusal(actor: Actor, plant: Catalog, asked: Intent | Control) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        if isinstance(asked, Control):
            ref, what, new = asked.ref, asked.what, asked.new
        else:
            ref, new = asked.point or asked.device or "", ascii(asked.value)[:100]
            what = asked.action or (f"run {asked.command}" if asked.command else f"set to {new}")
        subject = _subject(plant, ref)
        record(
            "control",
            f"{ref}: {what}: refused. {refusal}",
            site_id=subject.site.id if subject else None,
            ref=ref,
            user=actor.name,
            origin=actor.origin,
            data={"outcome": "refused", "new": new},
        )
        raise


def _prepare(actor: Actor, plant: Catalog, intent: Intent) -> Control:
    if (intent.point is None) == (intent.device is None):
        raise Invalid("Name either a point or a device.")
    subject = plant.points_by_ref.get(intent.point) if intent.point else plant.devices_by_ref.get(intent.device or "")
    if subject is None or (actor.access and not actor.access.may(Role.VIEWER, subject.site.id)):
        raise NotFound(f"There is no {'point' if intent.point else 'device'} '{intent.point or intent.device}'.")
    _require_operator(actor, subject.site.id)
    control = plan(plant, subject, intent, lambda point: present([point])[0])
    if cause := hindrance(plant, control, tag_outs()):
        raise Refusal(cause)
    control.user_id, control.user, control.origin = actor.user_id, actor.name[:200], actor.origin[:200]
    control.deadline = control.created + SELECTION
    return control


def _require_operator(actor: Actor, site_id: int) -> None:
    if actor.access and not actor.access.may(Role.OPERATOR, site_id):
        raise Forbidden("Controls need the operator role at this site.")


def _require_own(actor: Actor, control: Control) -> None:
    _require_operator(actor, control.site_id)
    if control.user_id != actor.user_id:
        raise Forbidden(f"This selection belongs to {control.user}.")


def _clear_selection(actor: Actor, ref: str) -> None:
    if (earlier := Control.objects.filter(ref=ref, state=State.SELECTED).first()) is None:
        return
    if timezone.now() >= earlier.deadline:
        move(earlier, State.EXPIRED, LAPSED, only_if={"state": State.SELECTED})
    elif earlier.user_id == actor.user_id:
        move(earlier, State.CANCELLED, "It was selected anew.", only_if={"state": State.SELECTED})
    else:
        raise Refusal(f"{ref} is selected by {earlier.user}. Try again in a few seconds.")


def _deadline(plant: Catalog, control: Control, start: datetime) -> datetime:
    """`start` must be taken before any transaction begins, since SQLite may wait 20 s for its lock."""
    port = plant.ports.get(control.port_id or 0)
    return start + (timedelta(seconds=port.driver.control_deadline) if port else DEADLINE)


def _send(plant: Catalog, control: Control, deadline: datetime) -> bool:
    """False if it is no longer selected. The engine hears of it before the browsers do."""
    unheard: list[str] = []
    with transaction.atomic():
        if control.port_id:
            transaction.on_commit(lambda: unheard.append(_order(control) if sent else ""))
        sent = move(control, State.SENT, deadline=deadline)
    if sent and not control.port_id:
        _dispatch(plant, control)
    elif any(unheard):
        _expire(control, unheard[0])
    return sent


def _dispatch(plant: Catalog, control: Control) -> None:
    if control.port_id is None:
        _set_in_memory(plant, control)
    elif cause := _order(control):
        _expire(control, cause)


def _order(control: Control) -> str:
    """Why no engine heard it, or nothing."""
    try:
        return "" if order(control.port_id or 0, "control", id=control.pk) else "No engine is running"
    except RedisError:
        return "Redis does not answer"


def _expire(control: Control, cause: str) -> None:
    move(control, State.EXPIRED, f"{cause}, so nothing was sent.", only_if={"claimed": False})


def _set_in_memory(plant: Catalog, control: Control) -> None:
    """With an engine's last checks, since a device may follow a memory point."""
    point = plant.points[control.point_id or 0]
    with transaction.atomic():
        if control.kind != Kind.HOLD and timezone.now() >= control.deadline:
            move(control, State.EXPIRED, RECORDED_LATE)
        elif cause := hindrance(plant, control, tag_outs()) or pulses.store_release(control):
            move(control, State.FAILED, cause)
        elif move(control, State.DONE, claimed=True, only_if={"claimed": False}):
            memory.hold(point, control.new if control.kind == Kind.SET else True)
    with suppress(RedisError):  # It is published again when Redis is back.
        memory.publish_held([point])
