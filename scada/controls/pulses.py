"""Outputs that Longline itself must turn off again.

The release is stored before the start is sent. It ignores deadlines and tag-outs, and is repeated until confirmed.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from django.db import connection, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from redis import RedisError

from scada.bus.channels import OrderKind, order
from scada.bus.readings import CLOCK_SLACK_MS
from scada.controls import memory
from scada.controls.models import Control, Kind, Release, State
from scada.controls.outputs import switching
from scada.controls.routes import Route
from scada.controls.transitions import journal, transition
from scada.plant.catalog import Catalog, PointInfo, catalog

HOLD_MS = 700
"""A held key lets go by itself this long after it was last heard from. One still waiting for the line expires."""
MAX_HOLD = timedelta(minutes=5)
OVERDUE = timedelta(seconds=3)
PROLONGED_BY = timedelta(seconds=2)
NOT_ENDED = "An earlier pulse on this output has not ended yet."
LET_GO_EARLY = "The key was let go before it was sent."


def future() -> datetime:
    """A control made later than this shows that the clock has been set back, and must not wait for it to catch up."""
    return timezone.now() + timedelta(milliseconds=CLOCK_SLACK_MS)


def pulse_ms(control: Control) -> int | None:
    """How long the output stays on, if Longline has to time it."""
    if control.kind == Kind.HOLD:
        return HOLD_MS
    if control.kind == Kind.TIMED:
        return control.duration_ms
    return None


def owed() -> QuerySet[Release]:
    """The releases that Longline is still to send."""
    return Release.objects.filter(dropped=False)


def owed_by_port() -> dict[int, int]:
    """The port id of each release that an engine owes, by its control's id."""
    with connection.cursor() as cursor:  # Asked each second, where the ORM would add to what an idle Longline costs.
        cursor.execute("SELECT control_id, port_id FROM controls_release WHERE port_id IS NOT NULL AND NOT dropped")
        return dict(cursor.fetchall())


def overdue() -> QuerySet[Release]:
    """Outputs that may be stuck on."""
    return Release.objects.filter(Q(due__lt=timezone.now() - OVERDUE) | Q(dropped=True))


def store_release(control: Control, plant: Catalog | None = None) -> str:
    """Call it in the transaction that claims a control. Gives the reason why it cannot go ahead, or nothing.

    Off always goes ahead, and ends any pulse or hold on its output.
    """
    plant = plant or catalog()
    switched = switching(plant, control)
    if switched.on and owed().filter(point_id__in=[point.id for point in switched.on]).exists():
        return NOT_ENDED
    make_due(switched.off)
    duration = pulse_ms(control)
    if duration:
        owe(control, plant.point(control.point_id), timedelta(milliseconds=duration))
    return ""


def owe(control: Control, point: PointInfo, duration: timedelta) -> None:
    Release.objects.filter(point_id=point.id, dropped=True).delete()  # This release will turn it off.
    Release.objects.create(
        point_id=point.id,
        control=control,
        due=timezone.now() + duration,
        port_id=control.port_id,
        route=Route.of(point).to_json() if control.port_id else None,
    )


def prolong(control: Control) -> None:
    """Its output follows a source that is still on, so its release is not overdue."""
    Release.objects.filter(control=control).update(due=timezone.now() + PROLONGED_BY)


def never_started(control: Control) -> None:
    Release.objects.filter(control=control).delete()


def make_due(points: Sequence[PointInfo]) -> None:
    """A key that holds one of these outputs then finds that its hold is over."""
    if points:
        now = timezone.now()
        Release.objects.filter(point_id__in=[point.id for point in points], due__gt=now).update(due=now)


def released(control: Control, cause: str = "") -> None:
    with transaction.atomic():
        if Release.objects.filter(control=control).delete()[0]:
            journal(control, "released", cause)


def confirmed_off(point: PointInfo, by: Control) -> None:
    """A control has turned the output off, so a release that a restore dropped is no longer in doubt."""
    for release in Release.objects.filter(point_id=point.id, dropped=True).select_related("control"):
        if release.route is None or Route.from_json(release.route).leads_to(point):
            released(release.control, f"{by.user} turned it off.")


def keep_holding(control: Control) -> bool:
    """Call it a few times a second while a momentary key is down. False once the hold is over."""
    now = timezone.now()
    if now - control.created > MAX_HOLD or control.created > future():
        return False
    if control.port_id:
        with suppress(RedisError):  # Unheard, the engine lets go, which is the safe way to fail.
            order(control.port_id, OrderKind.HOLD, id=control.pk)
    until = now + timedelta(milliseconds=HOLD_MS)
    # In this order, since an engine may claim the control between the two.
    waiting = Control.objects.filter(pk=control.pk, state=State.SENT, claimed=False, deadline__gt=now)
    if waiting.update(deadline=until):
        return True
    if not Release.objects.filter(control=control, due__gt=now).update(due=until):
        return False
    if not control.port_id:
        with suppress(RedisError):  # Its reading then runs out, which lets go of whatever follows it.
            memory.publish_held([catalog.for_control(control.ref).point(control.point_id)])
    return True


def let_go(control: Control) -> None:
    """Redis hears of it first, so that the output does not stay on while the database is busy."""
    with suppress(RedisError):
        if control.port_id:
            order(control.port_id, OrderKind.LET_GO, id=control.pk)
        elif control.point_id:
            memory.publish_let_go(control.point_id)
    transition(control, State.CANCELLED, LET_GO_EARLY, only_if={"claimed": False})
    Release.objects.filter(control=control, due__gt=timezone.now()).update(due=timezone.now())
    if not control.port_id:
        with suppress(RedisError):
            release_in_memory()


def release_in_memory() -> None:
    """Memory points have no engine to do it."""
    due = Q(due__lte=timezone.now()) | Q(control__created__gt=future())
    for release in Release.objects.filter(due, control__port_id=None).select_related("control"):
        point = catalog.for_control(release.control.ref).points[release.point_id]
        with transaction.atomic():
            if Release.objects.select_for_update().filter(pk=release.pk).exists():
                memory.hold(point, False)
                released(release.control)
        memory.publish_held([point])


def set_in_memory(plant: Catalog, control: Control, opposed: Sequence[PointInfo]) -> None:
    """Call it in the transaction that completes a control. The `opposed` outputs go off, and their pulses end."""
    point = plant.point(control.point_id)
    ended = Release.objects.filter(point_id__in=[each.id for each in (point, *opposed)]).exclude(control=control)
    for release in ended.select_related("control"):
        released(release.control, f"{control.user}'s control ended it.")
    for other in opposed:
        memory.hold(other, False)
    memory.hold(point, control.new if control.kind == Kind.SET else True)
