"""The record of a scheduled write. None of this runs on a port's thread."""

from concurrent.futures import Future
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from protocols.values import Value
from scada.calculated.models import Input
from scada.controls import pulses
from scada.controls.models import Control, Kind, State
from scada.controls.transitions import transition
from scada.controls.validation import fingerprint
from scada.engine.db_writer import DatabaseWriter
from scada.events.journal import record
from scada.plant.catalog import Catalog, DeviceInfo, PointInfo, PortInfo
from scada.plant.current_values import present
from scada.plant.scaling import to_served, words

USER = "schedule"
NOT_SENT = "It was stopped before it reached the line."


@dataclass(slots=True)
class Entry:
    port: PortInfo
    subject: PointInfo | DeviceInfo
    text: str
    value: Value | None = None
    hold: Control | None = None
    """Made for an output that follows a momentary source. Its release is stored with it."""
    abandoned: bool = False
    """The port has stopped waiting for the database, and does not send it."""
    stored: bool = False

    def store(self, plant: Catalog, may_hold: bool) -> Control | None:
        point = self.subject if may_hold and isinstance(self.subject, PointInfo) else None
        with transaction.atomic():
            hold = self._hold(point) if point and _follows_momentary(plant, point) else None
            if self.abandoned:
                transaction.set_rollback(True)
                return None
            self._record("sent.", outcome="sent")
        self.stored = True
        return hold

    def store_repeats(self, count: int) -> None:
        times = "once more" if count == 1 else f"{count:,} more times"
        self._record(f"sent {times}.", outcome="repeated", count=count)

    def take_back(self) -> None:
        with transaction.atomic():
            if self.hold:
                transition(self.hold, State.FAILED, NOT_SENT)
                pulses.never_started(self.hold)
            else:
                self._record(f"not sent. {NOT_SENT}", outcome="failed")

    def take_back_late(self, db_writer: DatabaseWriter, answer: Future[Control | None]) -> None:
        if self.stored:
            self.hold = answer.result()
            db_writer.put(self.take_back)

    def _record(self, ending: str, **data: Any) -> None:
        if self.value is not None:
            data["new"] = self.value
        subject = self.subject
        text = f"{self.text}: {ending}"
        record("control", text, site_id=subject.site.id, ref=subject.ref, user=USER, origin=self.port.ref, data=data)

    def _hold(self, point: PointInfo) -> Control | None:
        for release in pulses.owed().filter(point_id=point.id).select_related("control"):
            pulses.released(release.control)  # The port has confirmed it, and that has yet to be put on record.
        line = self.port.spec.line if self.port.spec else None
        deadline = timezone.now() + timedelta(seconds=self.port.driver.control_deadline)
        control = Control.objects.create(
            kind=Kind.HOLD,
            state=State.SENT,
            claimed=True,
            site_id=point.site.id,
            port_id=self.port.id,
            device_id=point.device.id,
            point_id=point.id,
            ref=point.ref,
            device_title=point.device.title,
            what=f"Hold {point.title} at {words(point, True)} for as long as its source is",
            fingerprint=fingerprint(point.device, point, ""),
            new=True,
            new_text=words(point, True),
            raw=to_served(point, True),
            user=USER,
            origin=self.port.ref,
            deadline=deadline,
            give_up=deadline + timedelta(seconds=line.timeout + line.quiet if line else 0),
        )
        pulses.owe(control, point, pulses.PROLONGED_BY)
        return control


def _follows_momentary(plant: Catalog, point: PointInfo) -> bool:
    """Whether a key that is down, or an output that is pulsed, is among what it is served or calculated from."""
    upstream = _upstream(plant, point)
    if pulses.owed().filter(point_id__in=[each.id for each in upstream]).exists():
        return True
    return any(reading.value for reading in present([each for each in upstream if _is_key(each)]))


def _upstream(plant: Catalog, point: PointInfo) -> list[PointInfo]:
    found: dict[int, PointInfo] = {}
    waiting = [point.source_id, point.backup_source_id]
    while waiting:
        source = plant.points.get(waiting.pop() or 0)
        if source is None or source.id in found:
            continue
        found[source.id] = source
        waiting += [source.source_id, source.backup_source_id]
        if source.expression:
            waiting += Input.objects.filter(point_id=source.id).values_list("source_id", flat=True)
    return list(found.values())


def _is_key(point: PointInfo) -> bool:
    """Of a real panel, or of one in the browser."""
    part = point.location.panel_part
    if part:
        return part[0] in ("key", "keys")
    return point.device.is_system and point.name.removeprefix("key").isdigit()
