"""What must happen to controls when nobody acts: selections lapse, deadlines pass, engines die."""

import time

from django.db import connection
from django.db.models import Q
from django.utils import timezone

from scada.bus.stream import latest
from scada.controls.desk import LAPSED
from scada.controls.ledger import move
from scada.controls.memory import publish_held
from scada.controls.models import Control, Release, State
from scada.controls.pulses import future, release_in_memory
from scada.controls.tagouts import locate_earlier_tags
from scada.plant.catalog import Catalog, PointInfo, catalog

REPUBLISH_EVERY = 60.0
"""So that a memory point's history shows that it kept its value."""
CHUNK = 500


def _anything_open() -> bool:
    """Asked several times a second, where the ORM would be much of what an idle Longline costs."""
    controls, releases = Control._meta.db_table, Release._meta.db_table
    with connection.cursor() as cursor:
        cursor.execute(
            f"SELECT 1 FROM {controls} WHERE state IN ('selected', 'sent') UNION ALL SELECT 1 FROM {releases}"
        )
        return cursor.fetchone() is not None


def sweep_controls() -> None:
    now = timezone.now()
    waiting = Control.objects.filter(state__in=[State.SELECTED, State.SENT])
    for control in waiting.filter(Q(claimed=False, deadline__lte=now) | Q(give_up__lte=now) | Q(created__gt=future())):
        if control.claimed:
            move(control, State.UNKNOWN, "The engine has not said how it went, and may have stopped. Check the device.")
        else:
            cause = LAPSED if control.state == State.SELECTED else "No engine took it in time, so nothing was sent."
            move(control, State.EXPIRED, cause, only_if={"claimed": False, "state": control.state})


class Sweeper:
    def __init__(self) -> None:
        self._plant: Catalog | None = None
        self._points: list[PointInfo] = []
        self._witness: list[int] = []
        self._published = 0.0

    def step(self) -> None:
        if _anything_open():
            release_in_memory()
            sweep_controls()
        plant = catalog(0.2)
        if self._plant is None:
            locate_earlier_tags(plant)
        emptied = self._witness and latest(self._witness).rows["time"][0] == 0  # Redis restarted empty
        if plant is not self._plant or emptied or time.monotonic() - self._published > REPUBLISH_EVERY:
            if plant is not self._plant:
                self._points = [point for point in plant.points.values() if point.in_memory]
            for start in range(0, len(self._points), CHUNK):
                publish_held(self._points[start : start + CHUNK])
            self._plant, self._published = plant, time.monotonic()
            self._witness = [point.id for point in self._points[:1]]
