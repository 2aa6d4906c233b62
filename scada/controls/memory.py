"""Memory points. The database owns their values; Redis only carries them."""

from collections.abc import Sequence
from contextlib import suppress

from django.db import transaction

from protocols.errors import Refused
from protocols.values import Value
from scada.bus.readings import Batch
from scada.bus.stream import publish
from scada.controls.models import HeldValue
from scada.plant.catalog import PointInfo
from scada.plant.models import Point
from scada.plant.scaling import parse


def hold(point: PointInfo, value: Value) -> None:
    """Call it inside a transaction, and `publish_held` after."""
    HeldValue.objects.update_or_create(point_id=point.id, defaults={"value": value})


def publish_held(points: Sequence[PointInfo]) -> None:
    ids = [point.id for point in points]
    # Publishing under the lock keeps a slower publisher from putting an older value on top.
    with transaction.atomic():
        list(Point.objects.select_for_update().filter(pk__in=ids).order_by("pk").values_list("pk"))
        held = dict(HeldValue.objects.filter(point_id__in=ids).values_list("point_id", "value"))
        batch = Batch.of({point.id: _value(point, held) for point in points})
        batch.rows["meaning"] = [point.meaning for point in points]
        publish(batch)


def _value(point: PointInfo, held: dict[int, Value]) -> Value | None:
    with suppress(Refused):  # It has no first value, or its type has changed since it was set.
        return parse(point, held.get(point.id, point.value))
    return None
