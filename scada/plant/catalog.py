"""The whole plant in memory, read-only, so that no value's path needs the database."""

import zlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType

import numpy as np
import orjson
from numpy.typing import NDArray

from protocols.driver import Driver
from protocols.errors import SettingError
from protocols.registry import driver_for
from protocols.specs import DeviceSpec, Location, PointSpec, PortSpec, Role
from protocols.values import DataType
from scada.plant.models import Command, Device, Point, Port, Site
from scada.plant.revisions import PLANT, Watched
from scada.plant.specs import device_spec, internal_location, point_spec, port_spec

_NO_STATES: Mapping[int, str] = MappingProxyType({})


def _version(parts: list[object], start: int = 0) -> int:
    """The same in every process, whatever order the database gives an option's keys in. Never 0."""
    return (
        zlib.crc32(orjson.dumps(parts, default=dict, option=orjson.OPT_SORT_KEYS | orjson.OPT_NON_STR_KEYS), start) or 1
    )


@dataclass(eq=False, slots=True)
class SiteInfo:
    id: int
    name: str
    title: str
    time_zone: str
    ports: list["PortInfo"] = field(default_factory=list, repr=False)
    devices: list["DeviceInfo"] = field(default_factory=list, repr=False)


@dataclass(eq=False, slots=True)
class PortInfo:
    id: int
    site: SiteInfo
    name: str
    title: str
    protocol: str
    role: Role
    url: str
    enabled: bool
    read_only: bool
    hosts: tuple[str, ...]
    spec: PortSpec | None = field(default=None, repr=False)
    """With the devices that are on scan. None if the port's own settings are unusable."""
    problem: str = ""
    devices: list["DeviceInfo"] = field(default_factory=list, repr=False)

    @property
    def ref(self) -> str:
        return f"{self.site.name}.{self.name}"

    @property
    def driver(self) -> Driver:
        return driver_for(self.protocol)


@dataclass(eq=False, slots=True)
class DeviceInfo:
    id: int
    site: SiteInfo
    port: PortInfo | None
    name: str
    title: str
    kind: str
    enabled: bool
    spec: DeviceSpec = field(repr=False)
    problem: str = ""
    points: list["PointInfo"] = field(default_factory=list, repr=False)
    _meaning: int = field(default=0, init=False, repr=False)

    @property
    def meaning(self) -> int:
        """A version of which equipment it is, and how that is spoken to."""
        if not self._meaning:
            parts: list[object] = [self.id, self.spec.address, self.spec.options]
            if port := self.port:
                parts += [port.id, port.url, port.protocol, port.role, port.spec and port.spec.options]
            self._meaning = _version(parts)
        return self._meaning

    @property
    def ref(self) -> str:
        return f"{self.site.name}.{self.name}"

    @property
    def is_system(self) -> bool:
        return self.kind == Device.Kind.SYSTEM


@dataclass(eq=False, slots=True)
class PointInfo:
    id: int
    device: DeviceInfo
    ref: str
    name: str
    title: str
    spec: PointSpec
    location: Location
    problem: str
    """Why its driver cannot use it. Saving refuses such a point, but an upgrade might leave one."""
    unit: str
    scale: float
    offset: float
    no_reading: float | None
    states: Mapping[int, str]
    decimals: int | None
    group: str
    key: bool
    range_low: float | None
    range_high: float | None
    writable: bool
    min: float | None
    max: float | None
    step: float | None
    lower_output_id: int | None
    source_id: int | None
    backup_source_id: int | None
    target_id: int | None
    """Its own target, or else its source."""
    value: str
    expression: str
    history: bool
    deadband: float
    _meaning: int = field(default=0, init=False, repr=False)

    @property
    def meaning(self) -> int:
        """A version of what it is wired to and how it is read. Its name, label, limits and period are no part of it."""
        if not self._meaning:
            spec = self.spec
            wiring = [self.id, spec.address, self.type, spec.order, spec.options]
            reading = [self.scale, self.offset, self.no_reading, self.unit, repr(sorted(self.states.items()))]
            origin = [self.source_id, self.backup_source_id, self.target_id, self.expression]
            self._meaning = _version([wiring, reading, origin], self.device.meaning)
        return self._meaning

    @property
    def site(self) -> SiteInfo:
        return self.device.site

    @property
    def type(self) -> DataType:
        return self.location.type

    @property
    def scaled(self) -> bool:
        return self.scale != 1 or self.offset != 0

    @property
    def relayed(self) -> bool:
        """It is served or sent on for another point, so `writable` is for the far end and not for operators."""
        return self.target_id is not None or (self.device.port is not None and self.device.port.role is Role.SLAVE)

    @property
    def in_memory(self) -> bool:
        return self.device.kind == Device.Kind.MEMORY and not self.expression


_COPIED = (
    *("unit", "scale", "offset", "no_reading", "decimals", "group", "key", "range_low", "range_high", "writable"),
    *("min", "max", "step", "lower_output_id", "source_id", "backup_source_id", "value", "expression", "history"),
    "deadband",
)


class Catalog:
    """Each dictionary is by id, unless its name says otherwise."""

    def __init__(self) -> None:
        self.sites: dict[int, SiteInfo] = {}
        self.ports: dict[int, PortInfo] = {}
        self.devices: dict[int, DeviceInfo] = {}
        self.points: dict[int, PointInfo] = {}
        self._locations: dict[Location, Location] = {}
        for site in Site.objects.all():
            self.sites[site.pk] = SiteInfo(site.pk, site.name, site.title, site.time_zone)
        for port in Port.objects.select_related("site"):
            self._add_port(port)
        commands = defaultdict(list)
        for command in Command.objects.all():
            commands[command.device_id].append(command)
        devices = {device.pk: device for device in Device.objects.order_by("id")}
        for device in devices.values():
            self._add_device(device, commands[device.pk])
        for point in Point.objects.iterator():
            self._add_point(point, devices[point.device_id])
        self._complete_specs()
        self._locations.clear()
        self.sites_by_name = {site.name: site for site in self.sites.values()}
        self.ports_by_ref = {port.ref: port for port in self.ports.values()}
        self.devices_by_ref = {device.ref: device for device in self.devices.values()}
        self.points_by_ref = {point.ref: point for point in self.points.values()}

    @cached_property
    def meanings(self) -> NDArray[np.uint32]:
        """Each point's `meaning`, by id, and 0 where there is no point. The last place stands for every higher id."""
        meanings = np.zeros(max(self.points, default=0) + 2, np.uint32)
        meanings[list(self.points)] = [point.meaning for point in self.points.values()]
        return meanings

    def _add_port(self, port: Port) -> None:
        site = self.sites[port.site_id]
        hosts = tuple(port.hosts.replace(",", " ").split())
        info = PortInfo(
            port.pk,
            site,
            port.name,
            port.title,
            port.protocol,
            Role(port.role),
            port.url,
            port.enabled,
            port.read_only,
            hosts,
        )
        try:
            info.spec = port_spec(port)
        except SettingError as error:
            info.problem = error.words()
        self.ports[port.pk] = info
        site.ports.append(info)

    def _add_device(self, device: Device, commands: list[Command]) -> None:
        site, port = self.sites[device.site_id], self.ports[device.port_id] if device.port_id else None
        spec = device_spec(device, port.spec.period if port and port.spec else 1.0, commands)
        info = DeviceInfo(device.pk, site, port, device.name, device.title, device.kind, device.enabled, spec)
        if port:
            port.devices.append(info)
            try:
                if port.spec:
                    port.driver.device_address(port.spec, spec)
            except SettingError as error:
                info.problem = error.words()
        self.devices[device.pk] = info
        site.devices.append(info)

    def _add_point(self, point: Point, device_row: Device) -> None:
        device = self.devices[point.device_id]
        spec, port, problem = point_spec(point, device.spec), device.port, ""
        location = Location(spec.type or DataType.FLOAT64, "Unusable", readable=False)
        try:
            if port is None:
                location = internal_location(point, device_row)
            elif port.spec:
                location = port.driver.locate(port.spec, device.spec, spec)
        except SettingError as error:
            problem = error.words()
        info = PointInfo(
            id=point.pk,
            device=device,
            ref=f"{device.ref}.{point.name}",
            name=point.name,
            title=point.title,
            spec=spec,
            location=self._locations.setdefault(location, location),
            problem=problem,
            states={int(code): text for code, text in point.states.items()} or _NO_STATES,
            target_id=point.target_id or point.source_id,
            **{name: getattr(point, name) for name in _COPIED},
        )
        self.points[point.pk] = info
        device.points.append(info)

    def _complete_specs(self) -> None:
        for device in self.devices.values():
            device.spec = replace(device.spec, points=tuple(point.spec for point in device.points if not point.problem))
        for port in self.ports.values():
            if port.spec:
                scanned = tuple(device.spec for device in port.devices if device.enabled and not device.problem)
                port.spec = replace(port.spec, devices=scanned)


catalog = Watched(Catalog, PLANT)
