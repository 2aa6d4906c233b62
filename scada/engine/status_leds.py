"""The lights on the front of the old cards, worked out from a port's report."""

from collections.abc import Sequence
from typing import Any

from scada.bus.reports import WITHOUT_ENGINE, CommandReport, PortReport, PortState
from scada.plant.catalog import DeviceInfo, PointInfo, PortInfo


def unusable_settings(port: PortInfo) -> str:
    """Saving refuses these, but an upgrade might leave some."""
    subjects: list[DeviceInfo | PointInfo] = [device for device in port.devices if device.problem]
    for device in port.devices:
        if len(device.spec.points) < len(device.records):  # The spec leaves out each point that has a problem.
            subjects += [point for point in device.points if point.problem]
    return port.problem or (f"{subjects[0].ref}: {subjects[0].problem}" if subjects else "")


def status_leds(port: PortInfo, report: PortReport, commands: Sequence[CommandReport]) -> dict[str, Any]:
    """Each light's `state` (on, off or blinking), with the `cause` where it shows trouble."""
    state = report["state"]
    activity = report.get("activity", {})
    config = _light(state == PortState.STARTING, lit="blinking")
    unusable = unusable_settings(port)
    if unusable:
        config = _light(True, unusable)
    error = _light(activity.get("errors", False), "Some exchanges failed in the last 10 s.", "blinking")
    lasting = _lasting_error(report, commands)
    if lasting:
        error = _light(True, lasting)
    return {
        "active": _light(state not in WITHOUT_ENGINE),
        "fault": _light(state in (PortState.DOWN, PortState.UNOWNED) and not port.problem, report["cause"]),
        "config": config,
        "error": error,
        "transmit": _light(activity.get("transmit", False), lit="blinking"),
        "receive": _light(activity.get("receive", False), lit="blinking"),
    }


def _lasting_error(report: PortReport, commands: Sequence[CommandReport]) -> str:
    if report["state"] in (PortState.SILENT, PortState.DEGRADED):
        return report["cause"]
    if report["state"] == PortState.RUNNING:
        for command in commands:
            if command["cause"]:
                return f"{command['device']} {command['name']}: {command['cause']}".strip()
    return ""


def _light(is_lit: bool, cause: str = "", lit: str = "on") -> dict[str, str]:
    return {"state": lit, "cause": cause} if is_lit else {"state": "off", "cause": ""}
