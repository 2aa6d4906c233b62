"""What an engine says about its port each second, and how others read it."""

from collections.abc import Sequence
from typing import Any

from redis import RedisError

from protocols.errors import LineError, ProtocolError, Unanswered
from protocols.scanner import Entry
from protocols.specs import Role
from scada.bus.status import reported
from scada.engine.runner import PortRunner
from scada.engine.sessions import Session
from scada.plant.catalog import PortInfo

COUNTERS = (
    *("frames_sent", "frames_received", "bytes_sent", "bytes_received"),
    *("answered", "unanswered", "timeouts", "bad_frames"),
)


def port_report_name(port_id: int) -> str:
    return f"port:{port_id}"


def commands_report_name(port_id: int) -> str:
    return f"commands:{port_id}"


def port_report(runner: PortRunner) -> dict[str, Any]:
    """Read from another thread than the port's own, so each collection is copied in one step."""
    if (session := runner.session) is None:
        return {"state": "down" if runner.problem else "starting", "cause": runner.problem}
    host, scanner = session.host, session.scanner
    contacts, facts = dict(host.contacts), dict(host.facts)
    devices = {
        device.name: {**_device_state(session, device.id, contacts), "facts": facts.get(device.id, {})}
        for device in session.spec.devices
    }
    silent = [name for name, device in devices.items() if device["state"] == "silent"]
    troubled = silent + [name for name, device in devices.items() if device["state"] == "failing"]
    state, cause = "running", ""
    if session.fault:
        state, cause = "down", session.fault.words()
    elif not session.line.is_open:
        state = "starting"
    elif troubled:
        state = "silent" if len(silent) == len(devices) else "degraded"
        cause = f"{', '.join(troubled[:5])}{' and others' * (len(troubled) > 5)}: {devices[troubled[0]]['cause']}"
    statistics, activity = (runner.meter.statistics, runner.meter.activity) if runner.meter else ({}, {})
    if session.fault:
        statistics = {**dict.fromkeys(statistics), "success_rate": 0.0, "utilisation": 0.0}
    return {
        "state": state,
        "cause": cause,
        "devices": devices,
        "facts": facts.get(0, {}),
        "counters": {
            **{name: getattr(session.line.counters, name) for name in COUNTERS},
            "error_replies": scanner.error_replies if scanner else 0,
        },
        "started": runner.started,
        "statistics": statistics,
        "activity": activity,
        "scans": scanner.scans if scanner else 0,
        "scan_time": scanner.scan_time if scanner else 0.0,
    }


def _device_state(session: Session, device_id: int, contacts: dict[int, ProtocolError | None]) -> dict[str, Any]:
    if session.fault:
        return {"state": "down", "cause": session.fault.words()}
    if fault := contacts.get(device_id):
        return {"state": "silent", "cause": fault.words()}
    if session.spec.role is Role.SLAVE:
        return {"state": "serving", "cause": ""}
    if device_id not in contacts:
        return {"state": "waiting", "cause": ""}
    if cause := _why_failing(session, device_id):
        return {"state": "failing", "cause": cause}
    errors = session.host.read_errors.get(device_id)
    return {"state": "answering", "cause": "", "has_given_values": bool(errors and errors.ever_read)}


def _why_failing(session: Session, device_id: int) -> str | None:
    """The cause, if a device that answers does so with nothing but errors."""
    errors = session.host.read_errors.get(device_id)
    if errors is None or not errors.unread or session.scanner is None:
        return None
    entries = [entry for entry in session.scanner.entries if entry.poll.device and entry.poll.device.id == device_id]
    reads = [entry for entry in entries if entry.scheduled and not entry.poll.writes]
    faults = [entry.status.fault for entry in reads if entry.status.fault]
    if faults and all(isinstance(fault, Unanswered | LineError) for fault in faults):
        return None  # Silence is for the scanner to judge.
    polled = [point for entry in reads for point in entry.poll.points]
    if not faults:  # An archive that is still empty has no value either.
        known = session.host.plant.points
        polled = [point for point in polled if point.id in known and not known[point.id].location.archive]
    return errors.cause(polled)


def commands_report(runner: PortRunner) -> list[dict[str, Any]]:
    session = runner.session
    return [_command(entry) for entry in session.scanner.entries] if session and session.scanner else []


def _command(entry: Entry) -> dict[str, Any]:
    poll, status, fault = entry.poll, entry.status, entry.status.fault
    return {
        "device": poll.device.name if poll.device else "",
        "name": poll.name,
        "command": poll.command.name if poll.command else "",
        "mode": poll.command.mode.value if poll.command else "continuous",
        "period": poll.period,
        "points": len(poll.points),
        "state": "error" if fault else "done" if status.runs else "waiting",
        "code": fault.code if fault else None,
        "cause": fault.message if fault else "",
        "cure": fault.cure if fault else "",
        "runs": status.runs,
        "failures": status.failures,
        "last_success": status.last_success,
        "duration": status.duration,
    }


def port_states(ports: Sequence[PortInfo]) -> list[dict[str, Any]]:
    """Each port's report, with every one of its devices in it.

    A port is running, degraded (some devices are silent or failing), silent (all are silent), down, starting, unowned
    or disabled. A device is answering, serving, waiting, silent, failing (it answers every read with an error),
    off_scan, or shares the state of a port that is not open.
    """
    try:
        reports, unowned = reported([port_report_name(port.id) for port in ports]), "No engine is running this port."
    except RedisError:
        reports, unowned = [None] * len(ports), "Redis does not answer, so its state is not known."
    states = []
    for port, report in zip(ports, reports, strict=True):
        if not port.enabled:
            report = {"state": "disabled", "cause": "It is switched off in its settings."}
        report = report or {"state": "unowned", "cause": unowned}
        inherited = {"state": report["state"] if "devices" not in report else "waiting", "cause": report["cause"]}
        reported_devices = report.get("devices", {})
        report["devices"] = {
            device.name: reported_devices.get(device.name, inherited)
            if device.enabled
            else {"state": "off_scan", "cause": ""}
            for device in port.devices
        }
        states.append(report)
    return states


def command_states(port: PortInfo) -> list[dict[str, Any]]:
    """Each planned exchange's last result and counters, since the port last started."""
    try:
        return reported([commands_report_name(port.id)])[0] or []
    except RedisError:
        return []
