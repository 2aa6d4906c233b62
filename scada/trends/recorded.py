"""History as trends see it: values that hold, or a device's records, each of which covers a period."""

from dataclasses import dataclass

import numpy as np

from protocols.values import DataType
from scada.history import series
from scada.history.hours import outline
from scada.history.samples import Samples, Times, join, union
from scada.history.thinning import buckets_for, thin
from scada.plant.catalog import PointInfo
from scada.trends.meters import HOURLY, is_summed, meter_of
from scada.trends.periods import DAY, HOUR, edges, on_clock


@dataclass(frozen=True, slots=True)
class Provenance:
    simulated_until: int | None
    summarised_until: int | None


def provenance(point: PointInfo) -> Provenance:
    found = series.read(point, 0, 1)
    return Provenance(found.simulated_until, found.summarised_until)


def records(point: PointInfo, start: int, end: int) -> Samples:
    """The good ones, with those that have expired but that summaries still hold.

    Stamps are whole seconds. The ms that tell apart the records of a clock that was set back are dropped.
    """
    expired = outline(series.summaries(point, start - HOUR, end)).between(start, end)
    found = union(join(list(series.pieces(point, start, end))), expired)
    found = found[~np.isnan(found.values)]
    return Samples(found.times - found.times % 1000, found.values)


def covering(point: PointInfo, start: int, end: int) -> tuple[Samples, Times]:
    """The records around a range, each moved to the start of its hour or gas day, and where those end."""
    meter, found = meter_of(point.device), records(point, start - 2 * DAY, end + 2 * DAY)
    inside = found.times - meter.stamps_end
    if point.location.ledger and point.location.ledger.seconds == HOURLY:
        starts = inside - (inside - next(edges(start, "hour", meter.zone))) % HOUR
        return Samples(starts, found.values), starts + HOUR
    spans = [meter.day_span(meter.day_of(on_clock(time, meter.zone))) for time in inside.tolist()]
    starts, ends = np.array(spans, np.int64).reshape(-1, 2).T
    return Samples(starts, found.values), ends


def trace(point: PointInfo, start: int, end: int, max_points: int) -> Samples:
    """What to draw. It begins with the value in force at the start, and ends with a gap where knowledge does."""
    if point.type is DataType.STRING:
        return join([])
    if point.location.ledger:
        steps = _steps(point, start, end)
        return thin(steps, buckets_for(start, end, max_points), max_points)
    found = series.read(point, start, end, max_points)
    times = [np.full(len(found.before), start), found.times, [found.times.max(initial=found.until)]]
    return Samples(np.concatenate(times), np.concatenate([found.before.values, found.values, [np.nan]]))


def _steps(point: PointInfo, start: int, end: int) -> Samples:
    """One step for each period, so that a missing record is a gap and not the one before, held."""
    found, ends = covering(point, start, end)
    shown = (ends > start) & (found.times < end)
    starts, firsts, counts = np.unique(found.times[shown], return_index=True, return_counts=True)
    values = np.add.reduceat(found.values[shown], firsts) / (1 if is_summed(point) else counts)
    breaks = np.setdiff1d(ends[shown], starts)
    steps = join([Samples(starts, values), Samples(breaks, np.full(len(breaks), np.nan))]).in_order()
    return Samples(steps.times.clip(start, end), steps.values)
