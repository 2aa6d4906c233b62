"""Outputs that Longline itself must turn off again.

The release is stored before the start is sent. It ignores deadlines and tag-outs, and is repeated until confirmed.
"""

from contextlib import suppress
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from redis import RedisError

from scada.bus.channels import order
from scada.bus.readings import CLOCK_SLACK_MS
from scada.controls import memory
from scada.controls.ledger import journal, move
from scada.controls.models import Control, Kind, Release, State
from scada.plant.catalog import catalog

HOLD_MS = 700
"""A held key lets go by itself this long after it was last heard from. One still waiting for the line expires."""
MAX_HOLD = timedelta(minutes=5)
OVERDUE = timedelta(seconds=3)


def future() -> datetime:
    """A control made later than this shows that the clock has been set back, and must not wait for it to catch up."""
    return timezone.now() + timedelta(milliseconds=CLOCK_SLACK_MS)


def pulse_ms(control: Control) -> int | None:
    """How long the output stays on, if Longline has to time it."""
    return HOLD_MS if control.kind == Kind.HOLD else control.duration_ms if control.kind == Kind.TIMED else None


def store_release(control: Control) -> str:
    """Call it in the transaction that claims a control. Gives the reason why it cannot go ahead, or nothing."""
    if (
        control.point_id
        and isinstance(control.raw, bool)
        and Release.objects.filter(point_id=control.point_id).exists()
    ):
        return "An earlier pulse on this output has not ended yet."
    if control.point_id and (duration := pulse_ms(control)):
        Release.objects.create(
            point_id=control.point_id, control=control, due=timezone.now() + timedelta(milliseconds=duration)
        )
    return ""


def released(control: Control) -> None:
    with transaction.atomic():
        if Release.objects.filter(control=control).delete()[0]:
            journal(control, "released")


def keep_holding(control: Control) -> bool:
    """Call it a few times a second while a momentary key is down. False once the hold is over."""
    now = timezone.now()
    if now - control.created > MAX_HOLD or control.created > future():
        return False
    if control.port_id:
        with suppress(RedisError):  # Unheard, the engine lets go, which is the safe way to fail.
            order(control.port_id, "hold", id=control.pk)
    until = now + timedelta(milliseconds=HOLD_MS)
    # In this order, since an engine may claim the control between the two.
    waiting = Control.objects.filter(pk=control.pk, state=State.SENT, claimed=False, deadline__gt=now)
    return bool(
        waiting.update(deadline=until) or Release.objects.filter(control=control, due__gt=now).update(due=until)
    )


def let_go(control: Control) -> None:
    move(control, State.CANCELLED, "The key was let go before it was sent.", only_if={"claimed": False})
    Release.objects.filter(control=control, due__gt=timezone.now()).update(due=timezone.now())
    with suppress(RedisError):
        if control.port_id:
            order(control.port_id, "let_go", id=control.pk)
        else:
            release_in_memory()


def release_in_memory() -> None:
    """Memory points have no engine to do it."""
    due = Q(due__lte=timezone.now()) | Q(control__created__gt=future())
    for release in Release.objects.filter(due, control__port_id=None).select_related("control"):
        point = catalog().points[release.point_id]
        with transaction.atomic():
            if Release.objects.select_for_update().filter(pk=release.pk).exists():
                memory.hold(point, False)
                released(release.control)
        memory.publish_held([point])


def overdue() -> QuerySet[Release]:
    """Outputs that may be stuck on."""
    return Release.objects.filter(due__lt=timezone.now() - OVERDUE)
