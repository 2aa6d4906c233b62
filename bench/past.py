"""A year of history and journal for bench.busy to work on. It runs inside Longline's own shell."""

from datetime import timedelta

import numpy as np
from django.utils import timezone

from bench.slave import DRIFT
from scada.bus.readings import now_ms
from scada.events.models import Event
from scada.history.samples import Samples
from scada.history.store import merge_samples
from scada.plant.catalog import catalog

YEAR_MS = 365 * 86_400_000
POINTS = 48


def fill(size: float) -> None:
    """At full size, each point has a sample a minute, and the journal has 200,000 entries."""
    times = np.arange(now_ms() - YEAR_MS, now_ms() - 3_600_000, round(60_000 / size))
    for register in range(1, POINTS + 1):
        values = np.resize(np.roll(DRIFT, register * 397), len(times)).astype(np.float64)
        merge_samples(catalog().points_by_ref[f"bench.d0.r{register}"].id, Samples(times, values))
    count = round(200_000 * size)
    now = timezone.now()
    for start in range(0, count, 10_000):
        Event.objects.bulk_create(
            Event(
                time=now - timedelta(days=365) * (1 - number / count),
                kind="control",
                text=f"Set point from 12.5 to {number % 977} psi: done.",
                ref=f"bench.d{number % 100}.r1",
            )
            for number in range(start, min(start + 10_000, count))
        )
