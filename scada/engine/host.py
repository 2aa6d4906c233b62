"""The `Host` that an engine gives its driver."""

import json
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any

from django.db import Error as DatabaseError
from django.db import connection, transaction
from numpy.typing import NDArray

from protocols.errors import ProtocolError, Refused
from protocols.host import Demand, DeviceEvent, Host, Record, Sample
from protocols.specs import DeviceSpec, PointSpec, PortSpec
from protocols.specs import Role as PortRole
from protocols.values import Value
from scada.bus.readings import now_ms
from scada.controls.tagouts import blocking
from scada.engine.clerk import BEHIND
from scada.engine.conditioning import Conditioner, archive_batch
from scada.engine.crew import Crew
from scada.engine.models import DeviceState
from scada.engine.remote import RemoteWrites
from scada.engine.signals import device_events_logged, records_collected
from scada.engine.sources import NEVER_READ, Served
from scada.events.journal import record, record_all
from scada.events.models import Event
from scada.plant.catalog import Catalog, DeviceInfo, PointInfo
from scada.plant.scaling import check_limits, from_raw, words

log = logging.getLogger(__name__)

SHOW_SERVED_EVERY = 1.0
SERVED_LIFETIME_MS = 4000


class EngineHost(Host):
    def __init__(self, crew: Crew, plant: Catalog, port_id: int, spec: PortSpec) -> None:
        self.contacts: dict[int, ProtocolError | None] = {}
        self.facts: dict[int, dict[str, Value | datetime]] = {}
        """By device id, with 0 for the port."""
        self.in_control = False
        """A control is being carried out, and has its own journal entry."""
        self._crew = crew
        self._port_id = port_id
        self._spec = spec
        self._states = {
            (device_id, key): json.dumps(state)
            for device_id, key, state in DeviceState.objects.filter(device__port_id=port_id).values_list(
                "device_id", "key", "state"
            )
        }
        self._cleared: dict[int, Value] = {}
        self._remote = RemoteWrites(crew)
        self._shown = 0.0
        self._conditioner = Conditioner([], spec.line)
        self._served = Served(plant, [], self._swapped)
        self.adopt(plant)

    def adopt(self, plant: Catalog) -> None:
        """Follow a change that leaves the driver's own configuration as it was."""
        self.plant, self.port = plant, plant.ports[self._port_id]
        points = [plant.points[point.id] for _, point in self._spec.points()]
        self._conditioner = Conditioner(points, self._spec.line, self._conditioner)
        earlier, self._served = (
            self._served,
            Served(plant, [point for point in points if point.target_id], self._swapped),
        )
        self._served.continue_from(earlier)
        # A sourced point that a master also reads back, or freezes, gets its readings from the driver.
        self._mirrored = [
            point
            for point in points
            if point.source_id and (self._spec.role is PortRole.SLAVE or not point.location.readable)
        ]
        self._crew.feeder.remove(earlier.feed)
        if len(self._served.feed.ids):
            self._crew.feeder.add(self._served.feed)

    @property
    def swamped(self) -> bool:
        return self._crew.publisher.swamped

    def close(self) -> None:
        self._crew.feeder.remove(self._served.feed)

    def follow_sources(self, changed: Callable[[PointSpec, Sample], None] | None = None) -> None:
        if not len(self._served.feed.ids):
            return
        any_change = False
        for point, sample in self._served.changes():
            any_change = True
            if changed:
                changed(point.spec, sample)
        if self._mirrored and time.monotonic() - self._shown >= SHOW_SERVED_EVERY / (4 if any_change else 1):
            self._shown = time.monotonic()
            self._crew.publisher.put(self._served.shown(self._mirrored, SERVED_LIFETIME_MS))

    def readings(
        self, points: Sequence[PointSpec], values: Sequence[Value] | NDArray[Any], *, period: float | None = None
    ) -> None:
        if points:
            self._crew.publisher.put(self._conditioner.readings(points, values, now_ms(), period))

    def unreadable(self, points: Sequence[PointSpec], reason: str, *, blank: bool = False) -> None:
        if points:
            self._crew.publisher.put(self._conditioner.unreadable(points, reason, now_ms(), blank=blank))

    def contact(self, device: DeviceSpec, fault: ProtocolError | None) -> None:
        was_silent, self.contacts[device.id] = self.contacts.get(device.id) is not None, fault
        if was_silent != (fault is not None):
            title = self.plant.devices[device.id].title
            self.note(device, f"{title} stopped answering. {fault.words()}" if fault else f"{title} answers again")

    def note(self, device: DeviceSpec | None, text: str) -> None:
        """A loss or return of communication, for the log and the journal."""
        log.info("Port %s%s: %s", self.port.ref, f", device {device.name}" if device else "", text)
        self.event(device, DeviceEvent("communication", text))

    def show(self, device: DeviceSpec | None, facts: Mapping[str, Value | datetime | None]) -> None:
        key = device.id if device else 0
        merged = {**self.facts.get(key, {}), **facts}
        self.facts[key] = {label: fact for label, fact in merged.items() if fact is not None}

    def event(self, device: DeviceSpec | None, event: DeviceEvent) -> None:
        info = self.plant.devices[device.id] if device else None
        self._crew.clerk.put(partial(self._store_events, info, [event], self.now()))

    def recall(self, device: DeviceSpec, key: str) -> Any:
        return json.loads(self._states.get((device.id, key), "null"))

    def keep(
        self,
        device: DeviceSpec,
        key: str,
        state: Any,
        *,
        records: Sequence[Record] = (),
        events: Sequence[DeviceEvent] = (),
    ) -> None:
        if self._crew.clerk.waiting > BEHIND:
            raise Refused("The database is too far behind to store more")
        text = self._states[device.id, key] = json.dumps(state)
        info, now, points = self.plant.devices[device.id], self.now(), self.plant.points
        dated = [(points[each.point.id], round(each.time.timestamp() * 1000), each.value) for each in records]
        events = list(events)

        @transaction.atomic
        def store() -> None:
            DeviceState.objects.update_or_create(device_id=device.id, key=key, defaults={"state": json.loads(text)})
            if dated:
                records_collected.send(EngineHost, batch=archive_batch(dated))
            if events:
                self._store_events(info, events, now)

        self._crew.clerk.put(store)

    def sample(self, point: PointSpec) -> Sample:
        return self._served.samples.get(point.id, NEVER_READ)

    def check(self, point: PointSpec, demand: Demand) -> None:
        self._remote.check(self.plant, self.plant.points[point.id], demand, self._served.reading)

    def request(self, point: PointSpec, demand: Demand, origin: str) -> None:
        self._remote.request(self.plant, self.plant.points[point.id], demand, self._served.reading, origin)

    def clear(self, device: DeviceSpec, what: str, point: PointSpec | None = None, value: Value | None = None) -> None:
        info, target = self.plant.devices[device.id], self.plant.points[point.id] if point else None
        if self.port.read_only:
            raise Refused(f"Port {self.port.name} is read-only")
        if note := blocking(self._crew.tags, info, [point.id] if point else ()):
            raise Refused(note)
        data = {}
        if target and value is not None:
            data["new"] = from_raw(target, value)
            check_limits(target, data["new"])
            if self._cleared.get(target.id) == value:
                return
            what = f"{what} ({words(target, data['new'])})"
        if not self.in_control:
            self._journal_now(target or info, f"{info.title}: {what}: sent.", {"outcome": "sent", **data})
        if target and value is not None:
            self._cleared[target.id] = value

    def _journal_now(self, subject: PointInfo | DeviceInfo, text: str, data: dict[str, Any]) -> None:
        try:
            record(
                "control",
                text,
                site_id=subject.site.id,
                ref=subject.ref,
                user="schedule",
                origin=self.port.ref,
                data=data,
            )
        except DatabaseError as error:
            connection.close()
            raise Refused("It cannot be put on record, since the database does not answer") from error

    def _swapped(self, point: PointInfo, to_backup: bool) -> None:
        source = self.plant.points[(point.backup_source_id if to_backup else point.source_id) or 0]
        text = f"{point.title} is served from its {'backup ' * to_backup}source, {source.ref}"
        self.event(point.device.spec, DeviceEvent("source_swap", text, data={"point": point.ref, "backup": to_backup}))

    def _store_events(self, device: DeviceInfo | None, events: list[DeviceEvent], now: datetime) -> None:
        subject = device or self.port
        with transaction.atomic():
            record_all(
                [
                    Event(
                        time=event.time or now,
                        kind=event.kind,
                        text=event.text,
                        data=dict(event.data),
                        site_id=subject.site.id,
                        ref=subject.ref,
                        origin=f"port {self.port.ref}",
                    )
                    for event in events
                ]
            )
            if device:
                device_events_logged.send(EngineHost, device=device, events=events)
