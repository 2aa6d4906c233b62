"""A past for the demo's calculated points, worked out from the one that was invented for their inputs."""

import math

import numpy as np
from django.db import transaction

from scada.bus.readings import Quality, now_ms
from scada.calculated.evaluation import Evaluator, Operand
from scada.calculated.plan import plan
from scada.demo.past import DAYS, STEP_MS
from scada.history import series
from scada.history.models import InventedPast
from scada.history.samples import Samples, Times
from scada.history.store import merge_samples
from scada.history.usage import DAY_MS
from scada.plant.catalog import PointInfo, catalog


@transaction.atomic
def calculate_past() -> None:
    """Called once, after `invent_past`. A point is left out unless all its inputs have a past."""
    now, evaluator = now_ms(), Evaluator()
    times = np.arange((now - DAYS * DAY_MS) // STEP_MS * STEP_MS + STEP_MS, now, STEP_MS)
    for calculation in plan(catalog()):
        if calculation.problem or (expression := calculation.expression) is None:
            continue
        columns = [_values_at(source, times) for source in calculation.inputs.values()]
        values = [
            evaluator.result(expression, [Operand(value, Quality.GOOD) for value in row], now).value
            for row in zip(*columns, strict=True)
        ]
        if values and not any(map(math.isnan, values)):
            merge_samples(calculation.point.id, Samples(times, np.round(values, 3)))
            InventedPast.objects.create(point_id=calculation.point.id, until_ms=now)


def _values_at(point: PointInfo, times: Times) -> list[float]:
    if point.in_memory:
        return [float(point.value)] * len(times)
    past = series.read(point, int(times[0]) - DAY_MS, int(times[-1]) + 1)
    values: list[float] = np.append(math.nan, past.values)[np.searchsorted(past.times, times, "right")].tolist()
    return values
