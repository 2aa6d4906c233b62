"""How each port and device stands now: the engines' reports, completed from the plant's settings."""

from collections.abc import Sequence
from contextlib import suppress

from redis import RedisError

from scada.bus.reports import (
    CommandReport,
    CommState,
    DeviceReport,
    PortReport,
    PortState,
    commands_report_name,
    port_report_name,
)
from scada.bus.status import reported, want
from scada.plant.catalog import PortInfo


def port_states(ports: Sequence[PortInfo]) -> list[PortReport]:
    """Each port's report, with every one of its devices in it."""
    try:
        reports: list[PortReport | None] = reported([port_report_name(port.id) for port in ports])
        why_missing = "No engine is running this port."
    except RedisError:
        reports = [None] * len(ports)
        why_missing = "Redis does not answer, so its state is not known."
    states = []
    for port, report in zip(ports, reports, strict=True):
        if not port.enabled:
            report = PortReport(state=PortState.DISABLED, cause="It is switched off in its settings.")
        elif not report:
            report = PortReport(state=PortState.UNOWNED, cause=why_missing)
        report["state"] = PortState(report["state"])
        report["devices"] = _every_device(port, report)
        states.append(report)
    return states


def _every_device(port: PortInfo, report: PortReport) -> dict[str, DeviceReport]:
    reported_devices = report.get("devices", {})
    # An engine that lists devices, but not this one, has yet to take up the edit that added it.
    unlisted = CommState.WAITING if "devices" in report else CommState(report["state"])
    devices = {}
    for device in port.devices:
        if not device.enabled:
            found = DeviceReport(state=CommState.OFF_SCAN, cause="")
        elif device.name in reported_devices:
            found = reported_devices[device.name]
            found["state"] = CommState(found["state"])
        else:
            found = DeviceReport(state=unlisted, cause=report["cause"])
        devices[device.name] = found
    return devices


def watch(port: PortInfo) -> None:
    """For the next few seconds, have its lights and counters reported twice a second."""
    with suppress(RedisError):
        want(port_report_name(port.id))


def command_states(port: PortInfo) -> list[CommandReport]:
    """Each planned exchange's last result and counters, since the port last started."""
    try:
        return reported([commands_report_name(port.id)])[0] or []
    except RedisError:
        return []
