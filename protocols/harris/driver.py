"""The Harris driver."""

from collections.abc import Mapping
from threading import Event
from types import MappingProxyType
from typing import Any

from protocols.driver import Action, Driver, Master, Slave
from protocols.errors import SettingError
from protocols.harris import addresses, settings
from protocols.harris.centre import ControlCentre
from protocols.harris.explain import explain
from protocols.harris.legacy import CARD
from protocols.harris.master import HarrisMaster
from protocols.harris.messages import FREEZE_CHOICES
from protocols.harris.simulator import HarrisSimulator
from protocols.harris.slave import HarrisSlave
from protocols.host import Host
from protocols.line import Line, Trace
from protocols.simulation import Clock, Simulator
from protocols.specs import CommandMode, DeviceSpec, Location, PointSpec, PortSpec, Role

SHORTEST_SCHEDULE = 10
"""Seconds. Each run of a command that changes an RTU is journalled, so none may run at a poll's pace."""


class HarrisDriver(Driver):
    name = "harris"
    title = "Harris RTU"
    old_card = CARD
    roles = (Role.MASTER, Role.SLAVE)
    line_defaults = MappingProxyType({"data_bits": 7, "parity": "odd", "timeout_ms": 500})
    actions = (
        Action("time_sync", "Sync time"),
        Action("freeze_interval", "Set freeze interval", choices=tuple(FREEZE_CHOICES.items())),
        Action("power_fail_reset", "Reset power-fail flag"),
        Action("port_scan", "Scan ports", writes=False),
    )

    port_options = settings.PortOptions
    device_options = settings.DeviceOptions
    command_options = settings.CommandOptions
    point_options = settings.PointOptions
    simulator_options = settings.SimulatorOptions

    device_address_help = "The RTU's address, from 1 to 63."
    point_address_help = "Port/point, both from 0, as in 1/9. The device's option 'ports' gives each port's type."
    probe_point = "0/0"

    def device_address(self, port: PortSpec, device: DeviceSpec) -> str:
        return str(addresses.rtu_address(device.address))

    def locate(self, port: PortSpec, device: DeviceSpec, point: PointSpec) -> Location:
        return addresses.locate(port, device, point)

    def check(self, port: PortSpec) -> None:
        line = port.line
        if settings.PortOptions.read(port.options).software_parity and (line.data_bits, line.parity) != (8, "none"):
            raise SettingError("software_parity needs data_bits 8 and parity none", field="options")
        for device in port.devices:
            _check_outputs(device)
            _check_commands(port, device)

    def master(self, port: PortSpec, line: Line, host: Host) -> Master:
        return HarrisMaster(port, line, host)

    def slave(self, port: PortSpec, host: Host) -> Slave:
        return HarrisSlave(port, host)

    def simulator(self, port: PortSpec, options: Mapping[str, Any], clock: Clock) -> Simulator:
        return HarrisSimulator(port, options, clock)

    def simulate_master(self, port: PortSpec, line: Line, stop: Event) -> None:
        ControlCentre(port, line).run(stop)

    def explain(self, port: PortSpec, trace: Trace, request: bytes | None) -> str:
        return explain(port, trace, request)


def _check_outputs(device: DeviceSpec) -> None:
    owners: dict[addresses.Slot, PointSpec] = {}
    for placed in addresses.place_all(device):
        point, output = placed.point, placed.output
        if output and point.writable and (owner := owners.setdefault(output, point)) is not point:
            raise SettingError(
                f"{device.name}: {owner.name} and {point.name} both control {output[0]}/{output[1]}", field="options"
            )


def _check_commands(port: PortSpec, device: DeviceSpec) -> None:
    if device.commands and port.role is Role.SLAVE:
        raise SettingError(f"{device.name}: a slave has no commands; its master decides what is sent", field="commands")
    for command in device.commands:
        action, where = settings.CommandOptions.read(command.options).action, f"{device.name}: command {command.name}"
        if action != "read" and any(point.command == command.name for point in device.points):
            raise SettingError(f"{where} is a {action}, which reads no points", field="commands")
        scheduled_write = command.mode is CommandMode.CONTINUOUS and action not in ("read", "port_scan")
        if scheduled_write and command.period < SHORTEST_SCHEDULE:
            raise SettingError(f"{where} needs a period of {SHORTEST_SCHEDULE} s or more", field="commands")


DRIVER = HarrisDriver()
