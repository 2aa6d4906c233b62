"""Memory points. The database owns their values; Redis only carries them.

A point that is on for a pulse or a held key is published with a lifetime that ends with its release. So it stops being
good, and whatever follows it lets go, even if the database or the process that was to end it has stopped.
"""

from collections.abc import Sequence
from contextlib import suppress

from django.db import transaction
from django.utils import timezone

from protocols.errors import Refused
from protocols.values import Value
from scada.bus.readings import FOREVER, Batch
from scada.bus.stream import latest, publish
from scada.controls.models import HeldValue, Release
from scada.plant.catalog import PointInfo
from scada.plant.models import Point
from scada.plant.scaling import parse

RELEASE_SLACK_MS = 600
"""The time that the release gets to be published, before the value turns stale."""


def hold(point: PointInfo, value: Value) -> None:
    """Call it inside a transaction, and `publish_held` after."""
    HeldValue.objects.update_or_create(point_id=point.id, defaults={"value": value})


def lock(points: Sequence[PointInfo]) -> None:
    """Until the transaction ends, nobody else switches or publishes these points."""
    ids = [point.id for point in points]
    list(Point.objects.select_for_update().filter(pk__in=ids).order_by("pk").values_list("pk"))


def publish_held(points: Sequence[PointInfo]) -> None:
    ids = [point.id for point in points]
    # Publishing under the lock keeps a slower publisher from putting an older value on top.
    with transaction.atomic():
        lock(points)
        held = dict(HeldValue.objects.filter(point_id__in=ids).values_list("point_id", "value"))
        now = timezone.now()
        lifetimes = {}
        for point_id, due in Release.objects.filter(point_id__in=ids).values_list("point_id", "due"):
            if due > now:
                lifetimes[point_id] = round((due - now).total_seconds() * 1000) + RELEASE_SLACK_MS
            else:
                held[point_id] = False
        batch = Batch.of({point.id: _value(point, held) for point in points})
        batch.meanings[:] = [point.meaning for point in points]
        batch.rows["lifetime"] = [lifetimes.get(point.id, FOREVER) for point in points]
        publish(batch)


def publish_let_go(point_id: int) -> None:
    """Shows a held point as off, without the database. One that has been set since is left alone."""
    shown = latest([point_id])
    if shown.rows["lifetime"][0] not in (0, FOREVER):
        batch = Batch.of({point_id: False})
        batch.meanings[:] = shown.meanings
        publish(batch)


def _value(point: PointInfo, held: dict[int, Value]) -> Value | None:
    with suppress(Refused):  # It has no first value, or its type has changed since it was set.
        return parse(point, held.get(point.id, point.value))
    return None
