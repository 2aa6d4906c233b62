"""Mistakes that show only when a port's settings, devices and points are seen together."""

from protocols.errors import SettingError
from protocols.optrol.addresses import matrix_of
from protocols.optrol.settings import DeviceOptions
from protocols.optrol.wire import Wire
from protocols.specs import PortSpec, Role


def check_port(port: PortSpec) -> None:
    Wire(port).check_pipe()
    for device in port.devices:
        matrix_of(DeviceOptions.read(device.options))
        if port.role is Role.MASTER and (sourced := next((p for p in device.points if p.sourced), None)):
            raise SettingError(
                f"{device.name}.{sourced.name} has a source, but an OPTROL host writes only by controls",
                field="source",
            )
