"""Points that Longline makes for itself, such as a port's counters or a panel's keys.

They are published, recorded and alarmed like any other. Overviews, plain lists of points and exports leave them out.
"""

from collections.abc import Mapping
from typing import Any

from django.db import transaction

from scada.plant.edits import publish_rows
from scada.plant.models import Device, Point


@transaction.atomic
def ensure_system_device(site_id: int, name: str, label: str, points: Mapping[str, Mapping[str, Any]]) -> Device | None:
    """Add what is missing. `points` gives each name's fields. None if a device of the user's has that name."""
    device, _ = Device.objects.get_or_create(
        site_id=site_id, name=name, defaults={"kind": Device.Kind.SYSTEM, "label": label}
    )
    if device.kind != Device.Kind.SYSTEM:
        return None
    present = set(device.points.values_list("name", flat=True))
    if missing := [Point(device=device, name=each, **fields) for each, fields in points.items() if each not in present]:
        Point.objects.bulk_create(missing)
        publish_rows(missing)
    return device
