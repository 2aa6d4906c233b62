"""Each port's statistics as points of Longline's own, so that they trend and alarm like any other."""

import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from django.db import transaction
from django.db.models import ProtectedError, RestrictedError

from protocols.specs import Role
from scada.bus.readings import Batch, Note, Quality
from scada.bus.reports import PortReport, PortState
from scada.calculated.inputs import follow_renames
from scada.engine.port_stats import WINDOW
from scada.plant.catalog import Catalog, DeviceInfo, PointInfo, PortInfo, catalog
from scada.plant.models import Device
from scada.plant.system import ensure_system_device

LIFETIME_MS = round(3000 * WINDOW)
PORT_KEY = "statistics_of_port"
"""In the device's options, so that it stays with its port through a change of name."""

_SHARE = {"unit": "%", "decimals": 1, "range_low": 0, "range_high": 100, "group": "Statistics"}
_TIME = {"unit": "ms", "decimals": 0, "group": "Statistics"}
_COUNT = {"type": "uint64", "group": "Counters"}
POINTS: dict[str, dict[str, Any]] = {
    "success_rate": {"label": "Success rate", **_SHARE},
    "response_time": {"label": "Mean response", **_TIME},
    "slowest_response": {"label": "Slowest response", **_TIME},
    "scan_time": {"label": "Scan time", **_TIME},
    "utilisation": {"label": "Line utilisation", **_SHARE},
    "frames_sent": {"label": "Frames sent", **_COUNT},
    "frames_received": {"label": "Frames received", **_COUNT},
    "timeouts": {"label": "Timeouts", **_COUNT},
    "bad_frames": {"label": "Bad frames", **_COUNT},
}
_MASTERS_ONLY = ("response_time", "slowest_response", "scan_time", "timeouts")


def points_for(port: PortInfo) -> dict[str, dict[str, Any]]:
    return {name: fields for name, fields in POINTS.items() if port.role is Role.MASTER or name not in _MASTERS_ONLY}


def statistics_device(port: PortInfo) -> DeviceInfo | None:
    """None until it is made, and while a device of the user's has its name."""
    return next((device for device in port.site.devices if _port_id(device) == port.id), None)


def _port_id(device: DeviceInfo) -> int | None:
    return device.spec.options.get(PORT_KEY) if device.is_system else None


def _naming(port: PortInfo) -> tuple[str, str]:
    name = f"port_{port.name}"
    return name if len(name) <= 64 else f"{name[:52]}_{port.id}", f"Port {port.title}"[:200]


def match_ports(plant: Catalog) -> None:
    """Add, rename and remove devices to match the ports, in one transaction."""
    owned = {device: plant.ports.get(port_id) for device in plant.devices.values() if (port_id := _port_id(device))}
    orphans = [device for device, port in owned.items() if port is None or port.site is not device.site]
    kept = {port: device for device, port in owned.items() if port and device not in orphans}
    taken = {device.ref for device in plant.devices.values() if device not in orphans}
    wanting = []
    for port in plant.ports.values():
        device = kept.get(port)
        (name, label) = _naming(port)
        if f"{port.site.name}.{name}" in taken and not (device and device.name == name):
            continue
        if not device or (device.name, device.title) != (name, label) or _lacks_points(port, device):
            wanting.append((port, device))
    if orphans or wanting:
        with transaction.atomic():
            for device in orphans:
                with suppress(ProtectedError, RestrictedError):  # Something still uses it, and will find it stale.
                    Device.objects.filter(pk=device.id).delete()
            for port, known in wanting:
                _provide(port, known)
            if any(known and known.name != _naming(port)[0] for port, known in wanting):
                follow_renames(catalog())


def _lacks_points(port: PortInfo, device: DeviceInfo) -> bool:
    return not points_for(port).keys() <= {record.spec.name for record in device.records.values()}


def _provide(port: PortInfo, known: DeviceInfo | None) -> None:
    name, label = _naming(port)
    for row in Device.objects.filter(pk=known.id) if known else ():
        row.name = name
        row.label = label
        row.save()
    if (made := ensure_system_device(port.site.id, name, label, points_for(port))) and not known:
        made.options = {PORT_KEY: port.id}
        made.save()


def readings(points: list[PointInfo], report: PortReport) -> Batch:
    """From the port's report. What it has no figure for is bad, which leaves a gap in the trend."""
    figures = {**report.get("counters", {}), **report.get("statistics", {})}
    batch = Batch.of({point.id: figures.get(point.name) for point in points}, lifetime=LIFETIME_MS)
    lacking = [number for number, point in enumerate(points) if figures.get(point.name) is None]
    batch.rows["quality"][lacking] = Quality.BAD
    batch.rows["noted"][lacking] = True
    return Batch(batch.rows, dict.fromkeys(lacking, Note(None, report["cause"] or "There is nothing to measure yet.")))


class StatisticsPublisher:
    """For the ports of one process."""

    def __init__(self) -> None:
        self._matched: Catalog | None = None
        self._published: dict[int, float] = {}

    def follow(self, plant: Catalog) -> None:
        if plant is not self._matched:
            match_ports(plant)
            self._matched = plant

    def due(self, plant: Catalog, reports: Mapping[int, PortReport]) -> list[Batch]:
        """`reports` is by port id."""
        now = time.monotonic()
        batches = []
        for port_id, report in reports.items():
            published = self._published.setdefault(port_id, now - WINDOW + 2)
            if now < published + WINDOW or report["state"] == PortState.STARTING:
                continue
            port = plant.ports.get(port_id)
            device = _statistics_device_in(plant, port) if port else None
            if port and device:
                self._published[port_id] = now
                names = points_for(port)
                batches.append(readings([point for point in device.points if point.name in names], report))
        return batches


def _statistics_device_in(plant: Catalog, port: PortInfo) -> DeviceInfo | None:
    """By its usual name first, since a search through a site's devices for each of its ports grows as their product."""
    name, _ = _naming(port)
    device = plant.devices_by_ref.get(f"{port.site.name}.{name}")
    if device and _port_id(device) == port.id:
        return device
    return statistics_device(port)
