"""Points' present values, as pages, the API and controls see them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from redis import RedisError

from protocols.values import Value
from scada.bus.readings import Batch, Note, Quality, blank_rows, now_ms, qualities_at
from scada.bus.stream import latest
from scada.plant.catalog import PointInfo
from scada.plant.meaning import matching
from scada.plant.scaling import caster

STALE_REASON = "It was not refreshed in time."


@dataclass(frozen=True, slots=True)
class Reading:
    value: Value | None
    quality: Quality
    time: int | None
    """In ms since 1970. For a bad value, when it turned bad."""
    reason: str = ""

    @property
    def good(self) -> bool:
        return self.quality is Quality.GOOD


def readings_of(points: Sequence[PointInfo], batch: Batch) -> list[Reading]:
    """`batch` has one row for each point, in order."""
    batch = matching(batch, np.array([point.meaning for point in points], np.uint32))
    rows = batch.rows
    found = []
    columns = zip(
        points, rows["value"].tolist(), qualities_at(rows, now_ms()).tolist(), rows["time"].tolist(), strict=True
    )
    for number, (point, value, quality, time) in enumerate(columns):
        exact, reason = batch.notes.get(number) or Note()
        shown = exact if exact is not None else None if value != value else caster(point)(value)
        found.append(
            Reading(shown, Quality(quality), time or None, STALE_REASON if quality == Quality.STALE else reason)
        )
    return found


def present(points: Sequence[PointInfo]) -> list[Reading]:
    """With Redis away, every value is unknown."""
    ids = [point.id for point in points]
    try:
        batch = latest(ids)
    except RedisError:
        batch = Batch(blank_rows(ids), dict.fromkeys(range(len(ids)), Note(None, "Redis does not answer.")))
    return readings_of(points, batch)
