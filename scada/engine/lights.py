"""The lights on the front of the old cards, worked out from a port's report."""

from collections.abc import Mapping, Sequence
from typing import Any

from scada.plant.catalog import DeviceInfo, PointInfo, PortInfo


def unusable_settings(port: PortInfo) -> str:
    """Saving refuses these, but an upgrade might leave some."""
    subjects: list[DeviceInfo | PointInfo] = [device for device in port.devices if device.problem]
    subjects += [point for device in port.devices for point in device.points if point.problem]
    return port.problem or (f"{subjects[0].ref}: {subjects[0].problem}" if subjects else "")


def lights(port: PortInfo, report: Mapping[str, Any], commands: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Each light's `state` (on, off or blinking), with the `cause` where it shows trouble."""
    state, activity = report["state"], report.get("activity", {})
    unusable = unusable_settings(port)
    failing = next((f"{each['device']} {each['name']}: {each['cause']}" for each in commands if each["cause"]), "")
    lasting = report["cause"] if state in ("silent", "degraded") else failing.strip() if state == "running" else ""
    return {
        "active": _light(state not in ("unowned", "disabled")),
        "fault": _light(state in ("down", "unowned") and not port.problem, report["cause"]),
        "config": _light(bool(unusable), unusable) if unusable else _light(state == "starting", lit="blinking"),
        "error": _light(True, lasting)
        if lasting
        else _light(activity.get("errors", False), "Some exchanges failed in the last 10 s.", "blinking"),
        "transmit": _light(activity.get("transmit", False), lit="blinking"),
        "receive": _light(activity.get("receive", False), lit="blinking"),
    }


def _light(is_lit: bool, cause: str = "", lit: str = "on") -> dict[str, str]:
    return {"state": lit, "cause": cause} if is_lit else {"state": "off", "cause": ""}
