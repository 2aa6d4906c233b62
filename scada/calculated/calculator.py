"""The service that keeps calculated points up to date."""

import time

from scada.bus.client import bus
from scada.bus.readings import Batch, now_ms
from scada.bus.stream import READ_COUNT, STREAM, Follower, latest, publish
from scada.calculated.plan import plan
from scada.calculated.sheet import Sheet
from scada.plant.catalog import Catalog, catalog
from scada.plant.models import Device

PAUSE = 0.25
IDLE = 0.75
"""Seconds more between steps, while nothing is calculated."""
MAX_READS = 20


class Calculator:
    def __init__(self) -> None:
        self._plant: Catalog | None = None
        self._working: tuple[Sheet, Follower] | None = None

    def step(self) -> None:
        results = self._catch_up()
        if (plant := catalog(max_age=1)) is not self._plant:
            results += self._begin(plant)
        if self._working is None:
            time.sleep(IDLE)
        elif results := results + self._working[0].review(now_ms()):
            publish(Batch.join(results))

    def _begin(self, plant: Catalog) -> list[Batch]:
        self._plant, self._working = plant, None
        if not (calculations := [each for each in plan(plant) if each.point.device.kind == Device.Kind.MEMORY]):
            return []
        sheet, _ = self._working = Sheet(calculations), Follower()
        return sheet.take(latest(sheet.input_ids), now_ms())

    def _catch_up(self) -> list[Batch]:
        """Whatever has come since the last step, without waking for each reply."""
        if self._working is None:
            return []
        (sheet, follower), results = self._working, []
        for _ in range(MAX_READS):
            reply = bus().xread({STREAM: follower.position}, count=READ_COUNT)
            if batch := follower.take(reply):
                results += sheet.take(batch, now_ms())
            if not reply or len(reply[0][1]) < READ_COUNT:
                break
        return results
