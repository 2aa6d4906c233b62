"""Choosing the readings to store: changes, a sample now and then of what is steady, and both ends of each gap.

Theory of operation
-------------------

This is a historian's exception filter. A value in history holds until the next sample, so a reading needs storing
only if it tells something new. A reading becomes a sample when any of these is true of it:

1. It starts or ends a gap: it is good and the one before was not, or the other way round.
2. It is good, and the clock has stepped back since the one before.
3. Its value differs from the one before. If the point has a deadband, it must instead differ from the last *sample*
   by more than that.
4. It is good, and `HEARTBEAT_MS` have passed since the last sample.
5. It is the last good one before a gap, which shows how far the value is known to have held.

A reading that outlived its lifetime before the next one came is followed by a stale one, made here at the time when
it expired. So a dead engine leaves a gap, although it sent nothing. A gap's value is NaN.

All the points of a batch are filtered at once, with no loop over readings except for rule 3 with a deadband. The
readings are sorted by point, and each point's run is headed by one *remembered* row: its last reading from earlier
batches. "The one before" is then always the row above. A remembered row is never stored by rules 1 to 4, which also
keeps one point from being compared with another. Rule 5 may store it.

    row          0     1     2     3     4     5     6
    point        7     7     7     7     9     9     9
    remembered   yes   -     -     -     yes   -     -
    value        5.0   5.0   5.5   5.5   1.0   1.0   NaN
    stored       -     -     3     -     -     5     1      (by which rule)

Last, samples of one point that share a millisecond are moved 1 ms apart, and each point's last reading and last
sample are remembered for the next batch. The recorder commits that memory together with the samples.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocols.values import DataType
from scada.bus.readings import FOREVER, Batch, Quality
from scada.history.last_values import LastValues
from scada.history.samples import MAX_SHIFT_MS, Samples, gap, join, samples_of
from scada.plant.catalog import Catalog, PointInfo, usual_column

HEARTBEAT_MS = 180_000
"""A steady value is stored again after this long."""

Mask = NDArray[np.bool_]
Numbers = NDArray[np.int64]


class Rules:
    """Indexed by point id. The last place stands for every id beyond."""

    def __init__(self, plant: Catalog) -> None:
        self.plant = plant
        self.recorded = plant.column(_is_recorded, bool)
        self.deadband = plant.column(_deadband, np.float64)


@usual_column(bool)
def _is_recorded(point: PointInfo) -> bool:
    return point.history and not point.location.archive


@usual_column(np.float64)
def _deadband(point: PointInfo) -> float:
    return 0.0 if point.type in (DataType.BOOL, DataType.STRING) else point.deadband


@dataclass(frozen=True, slots=True)
class _Readings:
    """By point, and then in the order they came. Each point's begin with the one remembered from before."""

    ids: Numbers
    samples: Samples
    lifetimes: Numbers
    remembered: Mask

    def __getitem__(self, which: NDArray[Any]) -> "_Readings":
        return _Readings(self.ids[which], self.samples[which], self.lifetimes[which], self.remembered[which])


class Filtered(NamedTuple):
    ids: Numbers
    """The point of each sample, in rising order."""
    samples: Samples
    touched: Numbers
    """Every point that had a reading, stored or not."""


def filter_readings(batch: Batch, rules: Rules, watches: LastValues) -> Filtered:
    """Choose the samples to store, and bring `watches` up to date."""
    readings = _with_expiries(_lined_up(batch, rules, watches))
    ids = readings.ids
    samples = readings.samples
    if not len(ids):
        return Filtered(ids, samples, ids)
    remembered = readings.remembered
    new = ~remembered
    touched = ids[remembered]
    times = samples.times
    good = ~np.isnan(samples.values)

    # Rules 1 to 3.
    stepped_back = new & (times < _previous(times))
    gap_edge = new & (good != _previous(good))
    forced = gap_edge | (good & stepped_back)
    keep = forced | (new & good & _differs(samples))

    # Rule 4. In `stamps`, the times to store under, a remembered row stands for its point's last sample.
    stamps = times.copy()
    stamps[remembered] = watches.stored[touched]
    keep |= good & _heartbeats(times, stamps, keep | remembered)

    # Rules 3 and 4 again, for the points that have a deadband.
    banded = np.flatnonzero(rules.deadband[ids])
    if len(banded):
        keep[banded] = _beyond_deadband(readings[banded], forced[banded], rules, watches)

    # Rule 5, unless that reading is a sample already.
    before_gap = np.flatnonzero(good[:-1] & (new & ~good)[1:])
    if len(before_gap):
        after_last_sample = times > _last_stored(stamps, keep | remembered)
        keep[before_gap] |= after_last_sample[before_gap]

    stamps[keep] = times[keep]
    _spread(stamps, np.flatnonzero(keep | remembered), fixed=remembered | stepped_back)
    kept = Samples(stamps, samples.values, samples.exact)[keep]
    _remember_readings(watches, readings)
    _remember_samples(watches, ids[keep], kept)
    return Filtered(ids[keep], kept, touched)


def _previous(column: NDArray[Any]) -> NDArray[Any]:
    """For each row, the row above. The first gets itself."""
    return np.concatenate([column[:1], column[:-1]])


def _lined_up(batch: Batch, rules: Rules, last_values: LastValues) -> _Readings:
    """The readings of recorded points, by point, with a remembered row at the head of each point's."""
    all_ids = np.minimum(batch.rows["id"], len(rules.recorded) - 1).astype(np.int64)
    recorded = rules.recorded[all_ids]
    ids = all_ids[recorded]
    points = np.flatnonzero(np.bincount(ids))
    last_values.fit(int(points.max(initial=0)))
    readings = _Readings(
        ids=np.concatenate([points, ids]),
        samples=join([_last_readings(last_values, points), samples_of(batch)[recorded]]),
        lifetimes=np.concatenate([last_values.lifetime[points], batch.rows["lifetime"][recorded]]),
        remembered=np.arange(len(points) + len(ids)) < len(points),
    )
    return readings[np.argsort(readings.ids, kind="stable")]


def _last_readings(last_values: LastValues, points: Numbers) -> Samples:
    exact = last_values.exact[points]
    if exact.tolist().count(None) == len(exact):  # No text and no long integer, so the slow column can be left out.
        return Samples(last_values.seen[points], last_values.value[points], None)
    return Samples(last_values.seen[points], last_values.value[points], exact)


def _with_expiries(readings: _Readings) -> _Readings:
    """Add a stale reading wherever a good one expired before the next came."""
    samples = readings.samples
    expiry_times = samples.times + readings.lifetimes
    can_expire = ~np.isnan(samples.values) & (readings.lifetimes != FOREVER)
    next_is_late = samples.times[1:] > expiry_times[:-1]
    next_is_same_point = ~readings.remembered[1:]
    expired = np.flatnonzero(can_expire[:-1] & next_is_late & next_is_same_point)
    if not len(expired):
        return readings
    # Repeat each expired row, and then turn the copy into the start of a gap.
    readings = readings[np.insert(np.arange(len(expiry_times)), expired + 1, expired)]
    copies = expired + np.arange(1, len(expired) + 1)
    readings.samples.times[copies] = expiry_times[expired]
    readings.samples.values[copies] = gap(Quality.STALE)
    readings.remembered[copies] = False
    if readings.samples.exact is not None:
        readings.samples.exact[copies] = None
    return readings


def _differs(samples: Samples) -> Mask:
    differs: Mask = samples.values != _previous(samples.values)
    if samples.exact is not None:
        differs |= samples.exact != _previous(samples.exact)
    return differs


def _last_stored(stamps: Numbers, stored: Mask) -> Numbers:
    """For each row, the time of the nearest stored row at or above it."""
    stored_rows = np.where(stored, np.arange(len(stamps)), 0)
    return stamps[np.maximum.accumulate(stored_rows)]


def _heartbeats(times: Numbers, stamps: Numbers, stored: Mask) -> Mask:
    """The first reading of each heartbeat's length since the last sample."""
    if stored.all():
        return ~stored
    beats = (times - _last_stored(stamps, stored)) // HEARTBEAT_MS
    beats_before = np.where(_previous(stored), 0, _previous(beats))
    due: Mask = ~stored & (beats > beats_before)
    return due


def _beyond_deadband(readings: _Readings, forced: Mask, rules: Rules, last_values: LastValues) -> list[bool]:
    """Each choice depends on the one before, so this goes reading by reading."""
    ids = readings.ids
    times = np.where(readings.remembered, last_values.stored[ids], readings.samples.times)
    values = np.where(readings.remembered, last_values.stored_value[ids], readings.samples.values)
    columns = [column.tolist() for column in (readings.remembered, forced, times, values, rules.deadband[ids])]
    keep = []
    last_sample = 0.0
    next_heartbeat = 0
    for remembered, must_keep, time, value, deadband in zip(*columns, strict=True):
        moved = abs(value - last_sample) > deadband
        heartbeat = time >= next_heartbeat and not math.isnan(value)
        chosen = not remembered and (must_keep or moved or heartbeat)
        keep.append(chosen)
        if remembered or chosen:
            last_sample = value
            next_heartbeat = time + HEARTBEAT_MS
    return keep


def _spread(stamps: Numbers, kept: NDArray[np.intp], fixed: Mask) -> None:
    """Give changes that came in one millisecond a millisecond each, in their order. `fixed` rows do not move."""
    crowded = (np.diff(stamps[kept]) <= 0) & ~fixed[kept[1:]]
    for first in (np.flatnonzero(crowded) + 1).tolist():
        # Moving one may crowd the next.
        for place in range(first, len(kept)):
            row = kept[place]
            time_before = stamps[kept[place - 1]]
            if fixed[row] or not 0 <= time_before - stamps[row] < MAX_SHIFT_MS:
                break
            stamps[row] = time_before + 1


def _remember_readings(last_values: LastValues, readings: _Readings) -> None:
    ends_its_point = np.append(readings.remembered[1:], True)
    last = readings[ends_its_point]
    last_values.seen[last.ids] = last.samples.times
    last_values.value[last.ids] = last.samples.values
    last_values.exact[last.ids] = last.samples.exact
    last_values.lifetime[last.ids] = last.lifetimes


def _remember_samples(last_values: LastValues, ids: Numbers, kept: Samples) -> None:
    if not len(ids):
        return
    point_changes = ids[1:] != ids[:-1]
    lasts = np.flatnonzero(np.append(point_changes, True))
    last_values.stored[ids[lasts]] = kept.times[lasts]
    last_values.stored_value[ids[lasts]] = kept.values[lasts]
    firsts = np.flatnonzero(np.append(True, point_changes))
    first_ever = firsts[last_values.began[ids[firsts]] == 0]
    last_values.began[ids[first_ever]] = kept.times[first_ever]
