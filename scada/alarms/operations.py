"""What people do with alarms. Pages, the API, panels and admin all come here."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from django.db.models import Q, QuerySet

from scada.accounts.access import Access, Role
from scada.accounts.actor import Actor
from scada.alarms.models import RANKS, Alarm
from scada.alarms.states import LISTED, Action, State
from scada.alarms.store import CHUNK, AlarmStore, describe, edit_alarms
from scada.bus.readings import now_ms
from scada.errors import Forbidden, Invalid, NotFound, Refusal
from scada.events.journal import record_all
from scada.events.models import Event
from scada.events.searching import under

MAX_COMMENT = 500
MAX_SHELF_MINUTES = 7 * 24 * 60

Rows = TypeVar("Rows", bound=QuerySet[Any])


def within(rows: Rows, access: Access | None, ref: str = "") -> Rows:
    """Alarms or their history that a user may see, at or under a site, port, device or point."""
    if access:
        rows = access.limit(rows, "site_id")
    found: Rows = under(rows, ref)  # type: ignore[assignment]
    return found


def current(
    access: Access | None, ref: str = "", *, site_id: int | None = None, states: Sequence[str] = LISTED
) -> list[dict[str, Any]]:
    """Alarms as the API gives them: by priority, then newest first. With no `access`, those of every site."""
    alarms = within(Alarm.objects.filter(state__in=states), access, ref)
    if site_id is not None:
        alarms = alarms.filter(site_id=site_id)
    ordered = sorted(alarms, key=lambda alarm: (RANKS[alarm.priority], -(alarm.since or 0), -alarm.pk))
    return [describe(alarm) for alarm in ordered]


def find(actor: Actor, alarm_id: int) -> Alarm:
    return _permitted(actor, Role.VIEWER, alarm_id, Alarm.objects.filter(pk=alarm_id).first())


def acknowledge(
    actor: Actor, ids: Iterable[int], comment: str = "", *, seen: Mapping[int, int] | None = None
) -> list[Alarm]:
    """Gives those that this call acknowledged. One that someone else has just acknowledged is no error.

    `seen` has the occurrence of each alarm that was on show. One that has been raised again since is left alone.
    """
    comment = _tidy(comment)
    now = now_ms()
    with edit_alarms() as store:
        alarms = _lock(store, actor, Role.OPERATOR, ids)
        shown = [alarm for alarm in alarms if (seen or {}).get(alarm.pk, alarm.occurrence) == alarm.occurrence]
        done = [alarm for alarm in shown if store.move(alarm, Action.ACKNOWLEDGED, now, actor.name, comment)]
        _journal(actor, done, "Acknowledged", comment)
    return done


def shelve(actor: Actor, alarm_id: int, minutes: float, reason: str) -> Alarm:
    if not 0 < minutes <= MAX_SHELF_MINUTES:
        raise Invalid(f"An alarm can be shelved for up to 7 days ({MAX_SHELF_MINUTES:,} minutes).")
    reason = _tidy(reason, "Shelving")
    now = now_ms()
    with edit_alarms() as store:
        (alarm,) = _lock(store, actor, Role.OPERATOR, [alarm_id])
        if not store.move(alarm, Action.SHELVED, now, actor.name, reason):
            raise Refusal("It is out of service, so it cannot be shelved.")
        alarm.shelved_until = now + round(minutes * 60_000)
        _journal(actor, [alarm], f"Shelved for {minutes:g} min", reason)
    return alarm


def unshelve(actor: Actor, alarm_id: int) -> Alarm:
    with edit_alarms() as store:
        (alarm,) = _lock(store, actor, Role.OPERATOR, [alarm_id])
        if store.move(alarm, Action.UNSHELVED, now_ms(), actor.name):
            _journal(actor, [alarm], "Unshelved")
    return alarm


def take_out(actor: Actor, ids: Iterable[int], reason: str) -> list[Alarm]:
    """Out of service has no time limit, so it needs an engineer."""
    reason = _tidy(reason, "Taking an alarm out of service")
    now = now_ms()
    with edit_alarms() as store:
        alarms = _lock(store, actor, Role.ENGINEER, ids)
        # Nobody will be asked for it again, so the record must say who answered for it.
        waiting = [alarm for alarm in alarms if store.move(alarm, Action.ACKNOWLEDGED, now, actor.name, reason)]
        _journal(actor, waiting, "Acknowledged", reason)
        done = [alarm for alarm in alarms if store.move(alarm, Action.TAKEN_OUT, now, actor.name, reason)]
        _journal(actor, done, "Taken out of service", reason)
    return alarms


def put_back(actor: Actor, ids: Iterable[int]) -> list[Alarm]:
    now = now_ms()
    with edit_alarms() as store:
        alarms = _lock(store, actor, Role.ENGINEER, ids)
        out = [alarm for alarm in alarms if alarm.state == State.OUT_OF_SERVICE]
        for alarm in out:
            if alarm.kind == "device_log":  # The way out for one whose clearing record the device lost.
                store.move(alarm, Action.CLEARED, now)
            store.move(alarm, Action.PUT_BACK, now, actor.name)
        _journal(actor, out, "Put back in service")
    return alarms


def _lock(store: AlarmStore, actor: Actor, role: Role, ids: Iterable[int]) -> list[Alarm]:
    wanted = sorted(set(ids))
    found: dict[int, Alarm] = {}
    for start in range(0, len(wanted), CHUNK):
        found |= {alarm.pk: alarm for alarm in store.find(Q(pk__in=wanted[start : start + CHUNK]))}
    return [_permitted(actor, role, alarm_id, found.get(alarm_id)) for alarm_id in wanted]


def _permitted(actor: Actor, role: Role, alarm_id: int, alarm: Alarm | None) -> Alarm:
    if alarm is None or (actor.access and not actor.access.may(Role.VIEWER, alarm.site_id)):
        raise NotFound(f"There is no alarm {alarm_id}.")
    if actor.access and not actor.access.may(role, alarm.site_id):
        raise Forbidden(f"This needs the {role.label} role at {'this site' if alarm.site_id else 'all sites'}.")
    return alarm


def _tidy(comment: str, needed_for: str = "") -> str:
    comment = " ".join(comment.split())
    if len(comment) > MAX_COMMENT or any(each < " " or "\ud800" <= each <= "\udfff" for each in comment):
        raise Invalid(f"A comment or reason is plain text of up to {MAX_COMMENT} characters.")
    if needed_for and not comment:
        raise Invalid(f"{needed_for} needs a reason.")
    return comment


def _journal(actor: Actor, alarms: Sequence[Alarm], what: str, comment: str = "") -> None:
    remark = f" ({comment})" if comment else ""
    record_all(
        [
            Event(
                kind="alarm",
                text=f"{what}: {alarm.message or alarm}{remark}",
                site_id=alarm.site_id,
                ref=alarm.ref,
                user=actor.name,
                origin=actor.origin,
                data={"alarm": alarm.pk, "state": alarm.state},
            )
            for alarm in alarms
        ]
    )
