"""The alarms that need no set-up: what each is about, and whether it holds just now."""

import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from django.conf import settings
from django.db.models import OuterRef, Subquery

from scada.alarms.ledger import Subject
from scada.alarms.models import Notice, Priority, Recipient
from scada.bus.groups import backlogs
from scada.controls.pulses import overdue
from scada.engine.reports import port_states
from scada.plant.catalog import Catalog, DeviceInfo, PortInfo

BEHIND_SECONDS = 30
CAUGHT_UP_SECONDS = 10

KINDS = {
    "device": (Priority.HIGH, "Check its power, its cable and its address. The port's page shows each try."),
    "port": (Priority.HIGH, "Check the adapter, the cable and the modem or radio. The port's page names the cause."),
    "engine": (Priority.HIGH, "Check that Longline's engines process runs on a machine that may run this port."),
    "pulse": (Priority.URGENT, "Check the equipment on the spot. Longline keeps trying to turn the output off."),
    "recorder": (
        Priority.HIGH,
        "Readings are waiting in Redis. Check the recorder process, the database and the disk.",
    ),
    "overflow": (Priority.HIGH, "History has a gap. Longline's log says what held up Redis or the recorder."),
    "disk": (Priority.HIGH, "Free some space. With a full disk, history, alarms and controls stop."),
    "notice": (Priority.MEDIUM, "Check the recipient in Configure, and send it a test notice."),
}
"""Each one's priority and guidance."""


@dataclass(frozen=True, slots=True)
class Sighting:
    subject: Subject
    holds: bool | None
    """None where that cannot be told just now: the alarm stays as it is."""
    message: str = ""
    delay: float = 0.0
    """Seconds for which it must be so before the alarm follows."""
    suppressed: bool = False


def subject_of(kind: str, name: object, source: str, site_id: int | None = None, ref: str = "") -> Subject:
    priority, guidance = KINDS[kind]
    return Subject(f"{kind}:{name}", kind, site_id, ref, source, priority.value, guidance)


def port_sightings(plant: Catalog, covering: set[str]) -> Iterator[Sighting]:
    """`covering` has the keys of port alarms that are active, or were a moment ago."""
    ports = [port for port in plant.ports.values() if port.enabled]
    for port, report in zip(ports, port_states(ports), strict=True):
        place = f"Port {port.title}", port.site.id, port.ref
        message = f"Port {port.title} has no engine: {report['cause']}"
        # Longer than a lease, so that an engine's successor has its chance.
        unowned = report["state"] == "unowned"
        yield Sighting(subject_of("engine", port.id, *place), unowned, message, delay=10 * unowned)
        line = _line(subject_of("port", port.id, *place), port, report)
        yield line
        # The devices of a line that has come back are each tried again only when their back-off ends.
        covered = line.subject.key in covering
        for device in port.devices:
            if device.enabled:
                yield _device(device, report["devices"][device.name], covered or bool(line.holds), covered)


def _line(subject: Subject, port: PortInfo, report: Mapping[str, Any]) -> Sighting:
    states = [device["state"] for device in report["devices"].values() if device["state"] != "off_scan"]
    if report["state"] == "down":
        return Sighting(subject, True, f"Port {port.title} is down: {report['cause']}", delay=4)
    if report["state"] == "silent" and len(states) > 1:
        return Sighting(subject, True, f"No device on port {port.title} answers: {report['cause']}", delay=1)
    if report["state"] in ("starting", "unowned"):
        return Sighting(subject, None)
    # A port that has only just opened may fail again, and its devices have not been tried yet.
    tried = "answering" in states or "failing" in states or "waiting" not in states
    return Sighting(subject, False, delay=1 if tried else 30)


def _device(device: DeviceInfo, report: Mapping[str, Any], patient: bool, covered: bool) -> Sighting:
    subject = subject_of("device", device.id, device.title, device.site.id, device.ref)
    if report["state"] in ("answering", "serving"):
        # A first reply may be the first of many errors, which take a whole scan to show.
        return Sighting(subject, False, delay=0 if report.get("has_given_values", True) else 10)
    if report["state"] == "failing" and not patient:
        return Sighting(subject, True, f"{device.title} answers every read with an error: {report['cause']}", delay=5)
    if report["state"] != "silent" or patient:
        return Sighting(subject, None, suppressed=covered)
    return Sighting(subject, True, f"{device.title} does not answer: {report['cause']}", delay=2)


def pulse_sightings(plant: Catalog, keys: set[str]) -> Iterator[Sighting]:
    """`keys` are those of the pulse alarms that there are."""
    stuck = set(overdue().values_list("point_id", flat=True))
    for point_id in stuck | {int(key.partition(":")[2]) for key in keys}:
        if point := plant.points.get(point_id):
            subject = subject_of("pulse", point.id, f"{point.device.title}: {point.title}", point.site.id, point.ref)
            yield Sighting(subject, point_id in stuck, f"{point.title} may be stuck on: its pulse has not been ended")


def own_sightings() -> Iterator[Sighting]:
    """Between its two thresholds, an alarm stays as it is."""
    behind = backlogs()["recorder"].seconds
    holds = True if behind > BEHIND_SECONDS else False if behind < CAUGHT_UP_SECONDS else None
    # Readings left over from before a stop look old for the moment that it takes to store them.
    message = f"The recorder is falling behind: readings have waited {behind:,.0f} s"
    yield Sighting(subject_of("recorder", "", "Longline"), holds, message, delay=5 if holds else 0)

    free = shutil.disk_usage(settings.DATA_DIR).free / 1e6
    holds = True if free < settings.LOW_DISK_MB else False if free >= 1.1 * settings.LOW_DISK_MB else None
    yield Sighting(subject_of("disk", "", "Longline"), holds, f"The disk is nearly full: {free:,.0f} MB free")

    tried = Notice.objects.filter(recipient=OuterRef("pk")).exclude(outcome=Notice.Outcome.WAITING, attempts__lt=3)
    recipients = Recipient.objects.annotate(last=Subquery(tried.values("outcome")[:1]))
    for recipient_id, name, last in recipients.values_list("pk", "name", "last"):
        failing = last not in (None, Notice.Outcome.SENT)
        yield Sighting(subject_of("notice", recipient_id, "Longline"), failing, f"Notices do not reach {name}")
