"""Mistakes that show only when a port's settings, devices and points are seen together."""

from protocols.errors import SettingError
from protocols.horner.addresses import GLOBAL, parse_station
from protocols.horner.codes import bad_setting
from protocols.horner.settings import BAUD_RATES, PortOptions
from protocols.horner.tables import Tables
from protocols.specs import PortSpec


def check_port(port: PortSpec) -> None:
    options = PortOptions.read(port.options)
    if {parse_station(device.address) for device in port.devices} == {GLOBAL}:
        raise bad_setting(0xC0, "The bus has no panel. Add a device with address 1", "devices")
    if port.line.baud not in BAUD_RATES:
        rates = ", ".join(map(str, BAUD_RATES))
        raise bad_setting(0xC1, f"The panels do not run at {port.line.baud} baud. Choose from {rates}", "baud")
    if options.framing == "rtu" and port.line.data_bits != 8:
        raise SettingError("RTU needs 8 data bits. Only ASCII framing works with 7", field="data_bits")
    for device in port.devices:
        if device.commands:
            raise SettingError(f"{device.name} has commands, but a panel bus has only its scan", field="commands")
    Tables(port, options)
