"""Mistakes that show only when a port's settings, devices and points are seen together."""

from protocols.errors import SettingError
from protocols.harris import addresses, settings
from protocols.specs import CommandMode, DeviceSpec, PointSpec, PortSpec, Role

SHORTEST_SCHEDULE = 10
"""Seconds. Each run of a command that changes an RTU is journalled, so none may run at a poll's pace."""


def check_port(port: PortSpec) -> None:
    line = port.line
    if settings.PortOptions.read(port.options).software_parity and (line.data_bits, line.parity) != (8, "none"):
        raise SettingError("software_parity needs data_bits 8 and parity none", field="options")
    for device in port.devices:
        _check_outputs(device)
        _check_commands(port, device)


def _check_outputs(device: DeviceSpec) -> None:
    owners: dict[addresses.Slot, PointSpec] = {}
    for placed in addresses.place_all(device):
        point = placed.point
        output = placed.output
        if output and point.writable and (owner := owners.setdefault(output, point)) is not point:
            raise SettingError(
                f"{device.name}: {owner.name} and {point.name} both control {output[0]}/{output[1]}", field="options"
            )


def _check_commands(port: PortSpec, device: DeviceSpec) -> None:
    if device.commands and port.role is Role.SLAVE:
        raise SettingError(f"{device.name}: a slave has no commands; its master decides what is sent", field="commands")
    for command in device.commands:
        action = settings.CommandOptions.read(command.options).action
        where = f"{device.name}: command {command.name}"
        if action != "read" and any(point.command == command.name for point in device.points):
            raise SettingError(f"{where} is a {action}, which reads no points", field="commands")
        scheduled_write = command.mode is CommandMode.CONTINUOUS and action not in ("read", "port_scan")
        if scheduled_write and command.period < SHORTEST_SCHEDULE:
            raise SettingError(f"{where} needs a period of {SHORTEST_SCHEDULE} s or more", field="commands")
