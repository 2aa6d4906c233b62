"""What goes with a saved panel: the ties to the points that it shows, and the points of its own."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from django.db.models import ProtectedError, RestrictedError

from scada.panels.builder import OWN_PREFIX
from scada.panels.models import Panel, ShownPoint
from scada.plant.catalog import PointInfo
from scada.plant.models import Device
from scada.plant.system import ensure_system_device


def tie_shown_points(panel: Panel, shown: Mapping[str, PointInfo]) -> None:
    wanted = {written: point.id for written, point in shown.items()}
    if dict(panel.shown_points.values_list("written", "point_id")) != wanted:
        panel.shown_points.all().delete()
        for written, point_id in wanted.items():
            ShownPoint.objects.create(panel=panel, written=written, point_id=point_id)


def make_own_points(site_id: int, name: str, title: str, key_numbers: Iterable[int]) -> Device | None:
    """A key's point stays when the key is removed, since it has a history and may be another's source."""
    pressed = {"type": "bool", "states": {"0": "Released", "1": "Pressed"}, "group": "Function keys"}
    points: dict[str, dict[str, Any]] = {"screen": {"type": "uint16", "label": "Screen", "group": "Panel"}}
    points |= {f"key{number}": {"label": f"F{number}", **pressed} for number in sorted(key_numbers)}
    return ensure_system_device(site_id, OWN_PREFIX + name, title, points)


def keep_own_points(panel: Panel) -> None:
    """They follow the panel's name."""
    own = panel.own_device
    name = OWN_PREFIX + panel.name
    if own and (own.name != name or own.label != panel.title):
        own.name = name
        own.label = panel.title
        own.save()
    device = make_own_points(panel.site_id, panel.name, panel.title, panel.keys.values_list("number", flat=True))
    if device != own:
        panel.own_device = device
        panel.save()


def remove_own_points(instance: Panel, origin: object, **_: Any) -> None:
    """Those that something else still uses stay, and turn stale. A site takes its own devices with it."""
    if getattr(origin, "model", type(origin)) is Panel:
        with suppress(ProtectedError, RestrictedError):
            Device.objects.filter(pk=instance.own_device_id or 0).delete()
