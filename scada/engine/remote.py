"""Writes from a remote master or a real panel: checked from memory, answered at once, journalled, then sent on."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from django.db import Error as DatabaseError
from django.db import connection
from django.utils import timezone

from protocols.errors import Refused
from protocols.host import Demand, Pulse
from scada.controls import desk
from scada.controls.intent import Actor, Intent, Refusal
from scada.controls.planning import hindrance, plan
from scada.controls.tagouts import blocking
from scada.engine.clerk import BEHIND
from scada.engine.crew import Crew
from scada.events.journal import record
from scada.plant.catalog import Catalog, PointInfo
from scada.plant.present import Reading
from scada.plant.scaling import check_limits, from_raw

REPEAT_REFUSAL_AFTER = 60.0

Read = Callable[[PointInfo], Reading]


def _sender(point: PointInfo) -> str:
    return f"master of {point.device.ref}"


class RemoteWrites:
    def __init__(self, crew: Crew) -> None:
        self._crew = crew
        self._refusals: dict[int, tuple[str, float]] = {}

    def check(self, plant: Catalog, point: PointInfo, demand: Demand, read: Read) -> Intent:
        """Raises `Refused`, which is journalled."""
        try:
            intent = self._intent(plant, point, demand, read)
        except (Refusal, Refused) as refusal:
            self._refused(point, demand, str(refusal))
            raise Refused(str(refusal)) from None
        self._refusals.pop(point.id, None)
        return intent

    def request(self, plant: Catalog, point: PointInfo, demand: Demand, read: Read, origin: str) -> None:
        intent, asked = self.check(plant, point, demand, read), timezone.now()

        def issue() -> None:
            try:
                with suppress(Refusal):  # The desk has journalled it.
                    desk.issue(Actor(_sender(point), origin, None), intent, asked=asked)
            except DatabaseError as error:  # Not tried again, since the failed commit may have taken effect.
                connection.close()
                self._refused(point, demand, f"The database did not answer: {error}")

        self._crew.registrar.put(issue)

    def _intent(self, plant: Catalog, point: PointInfo, demand: Demand, read: Read) -> Intent:
        if not point.writable or point.target_id is None:
            raise Refused(f"{point.ref} has no target" if point.writable else f"{point.ref} is not writable")
        if (port := point.device.port) and port.read_only:
            raise Refused(f"Port {port.name} is read-only")
        if self._crew.clerk.held_up or self._crew.registrar.waiting > BEHIND:
            raise Refused("It cannot be put on record now")
        target = plant.points[point.target_id]
        if isinstance(demand, Pulse):
            intent = Intent(point=target.ref, action=demand.direction, duration_ms=demand.duration_ms)
        else:
            check_limits(point, value := from_raw(point, demand))
            intent = Intent(point=target.ref, value=int(value) if isinstance(value, bool) else value)
        control, tags = plan(plant, target, intent, read), self._crew.tags
        if cause := blocking(tags, point.device, [point.id]) or hindrance(plant, control, tags):
            raise Refused(cause)
        return intent

    def _refused(self, point: PointInfo, demand: Demand, cause: str) -> None:
        what = f"{demand.direction} for {demand.duration_ms} ms" if isinstance(demand, Pulse) else f"write {demand!r}"
        text, now = f"{point.ref}: {what}: refused. {cause}", time.monotonic()
        last_text, last_time = self._refusals.get(point.id, ("", 0.0))
        if text != last_text or now - last_time > REPEAT_REFUSAL_AFTER:  # A PLC repeats itself every scan.
            self._refusals[point.id] = text, now
            fields = {"site_id": point.site.id, "ref": point.ref, "user": _sender(point), "time": timezone.now()}
            self._crew.clerk.put(partial(record, "control", text, data={"outcome": "refused"}, **fields))
