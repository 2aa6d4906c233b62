"""Which rows an edit can have made unsound, so that a save need not check its whole site."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.db.models import Model

from scada.plant.catalog import Catalog, PointInfo, catalog, usual_column
from scada.plant.models import Device, Point, Port


@dataclass(frozen=True, slots=True)
class Scope:
    """Ids. The device of each point is among the devices, and the port of each device among the ports."""

    ports: set[int]
    devices: set[int]
    points: set[int]
    renamed: bool
    """A point has come, gone or got another reference, so that a name in an expression may mean something else."""


@usual_column(bool)
def is_linked(point: PointInfo) -> bool:
    return bool(point.source_id or point.backup_source_id or point.target_id or point.lower_output_id)


def plant_before_edit() -> Catalog:
    """Call it before the edit's transaction begins, so that no lock is held while the catalog catches up."""
    plant = catalog()
    plant.column(is_linked, bool)
    return plant


def scope_of_edit(earlier: Catalog, plant: Catalog, saved: Iterable[Model] = ()) -> Scope:
    """What has changed, the points that are linked to it, and the rows that were `saved`, changed or not."""
    changes = plant.changed_since(earlier)
    ports = set(changes.ports)
    devices = set(changes.devices)
    points = set(changes.points)
    for row in saved:
        if isinstance(row, Port):
            ports.add(row.pk)
        elif isinstance(row, Device):
            devices.add(row.pk)
        elif isinstance(row, Point):
            points.add(row.pk)
        else:  # Such as an alarm rule, whose faults are reported as its point's.
            links = [field for field in row._meta.concrete_fields if field.related_model is Point]
            points.update(filter(None, (getattr(row, field.attname) for field in links)))
    for point in plant.points_where(is_linked):
        if not changes.points.isdisjoint(
            (point.source_id, point.backup_source_id, point.target_id, point.lower_output_id)
        ):
            points.add(point.id)
    for point_id in points - changes.points:
        if point_id in plant.points:
            devices.add(plant.points[point_id].device.id)
    for device_id in devices & plant.devices.keys():
        if port := plant.devices[device_id].port:
            ports.add(port.id)
    renamed = any(_ref(earlier, point_id) != _ref(plant, point_id) for point_id in changes.points)
    return Scope(ports, devices, points, renamed)


def _ref(plant: Catalog, point_id: int) -> str:
    return plant.points[point_id].ref if point_id in plant.points else ""
