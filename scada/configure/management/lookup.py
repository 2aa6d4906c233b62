"""Finding what a command's arguments name."""

from django.core.management.base import CommandError

from scada.configure.pointmap.devices import device_for_map, map_devices
from scada.configure.sitefile.problems import suggest
from scada.plant.catalog import PointInfo, catalog
from scada.plant.models import Device


def find_device(ref: str) -> Device:
    if (device := device_for_map(ref)) is None:
        hint = suggest(ref, map_devices()) or "Give SITE.DEVICE, of a device made in admin or by a site file."
        raise CommandError(f"There is no device '{ref}'. {hint}")
    return device


def find_point(ref: str) -> PointInfo:
    points = catalog().points_by_ref
    if ref not in points:
        nearby = [other for other in points if other.startswith(ref.rpartition(".")[0])] or list(points)
        hint = suggest(ref, nearby[:2000]) or "Give SITE.DEVICE.POINT, of a point that exists."
        raise CommandError(f"There is no point '{ref}'. {hint}")
    return points[ref]
