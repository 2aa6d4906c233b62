"""Choosing the readings to store: changes, a sample now and then of what is steady, and both ends of each gap."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from protocols.values import DataType
from scada.bus.readings import FOREVER, Batch, Quality
from scada.history.samples import MAX_SHIFT_MS, Samples, gap, join, samples_of
from scada.history.watches import Watches
from scada.plant.catalog import Catalog

HEARTBEAT_MS = 180_000
"""A steady value is stored again after this long."""

Mask = NDArray[np.bool_]
Numbers = NDArray[np.int64]


class Rules:
    """Indexed by point id. The last place stands for every id beyond."""

    def __init__(self, plant: Catalog) -> None:
        self.plant = plant
        self.recorded = np.zeros(max(plant.points, default=0) + 2, bool)
        self.deadband = np.zeros(len(self.recorded))
        for point in plant.points.values():
            self.recorded[point.id] = point.history and not point.location.archive
            if point.deadband and point.type not in (DataType.BOOL, DataType.STRING):
                self.deadband[point.id] = point.deadband


@dataclass(frozen=True, slots=True)
class _Readings:
    """By point, and then in the order they came. Each point's begin with the one remembered from before."""

    ids: Numbers
    samples: Samples
    lifetimes: Numbers
    remembered: Mask

    def __getitem__(self, which: NDArray[Any]) -> "_Readings":
        return _Readings(self.ids[which], self.samples[which], self.lifetimes[which], self.remembered[which])


def _previous(column: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([column[:1], column[:-1]])


def sieve(batch: Batch, rules: Rules, watches: Watches) -> tuple[Numbers, Samples, Numbers]:
    """Gives the samples to store with their points, sorted by point, and every point whose watch has changed."""
    readings = _with_lapses(_lined_up(batch, rules, watches))
    ids, samples, remembered = readings.ids, readings.samples, readings.remembered
    if not len(ids):
        return ids, samples, ids
    points, times, good = ids[remembered], samples.times, ~np.isnan(samples.values)
    stepped_back = (times < _previous(times)) & ~remembered
    forced = ((good != _previous(good)) | (good & stepped_back)) & ~remembered
    keep = forced | (_differs(samples) & good & ~remembered)
    # Here a remembered reading stands for the point's last sample.
    stamps = times.copy()
    stamps[remembered] = watches.stored[points]
    keep |= _heartbeats(times, stamps, keep | remembered) & good
    if len(banded := np.flatnonzero(rules.deadband[ids])):
        keep[banded] = _beyond_deadband(readings[banded], forced[banded], rules, watches)
    # The last reading before a gap shows how far the value is known to have held.
    if len(closing := np.flatnonzero(good[:-1] & (~good & ~remembered)[1:])):
        keep[closing] |= (times > _last_stored(stamps, keep | remembered))[closing]
    stamps[keep] = times[keep]
    _spread(stamps, np.flatnonzero(keep | remembered), remembered | stepped_back)
    kept = Samples(stamps, samples.values, samples.exact)[keep]
    _remember(watches, readings, ids[keep], kept)
    return ids[keep], kept, points


def _lined_up(batch: Batch, rules: Rules, watches: Watches) -> _Readings:
    ids = np.minimum(batch.rows["id"], len(rules.recorded) - 1).astype(np.int64)
    wanted = rules.recorded[ids]
    ids, samples, lifetimes = ids[wanted], samples_of(batch)[wanted], batch.rows["lifetime"][wanted]
    points = np.flatnonzero(np.bincount(ids))
    watches.fit(int(points.max(initial=0)))
    exact = watches.exact[points]
    earlier = Samples(
        watches.seen[points], watches.value[points], exact if exact.tolist().count(None) < len(exact) else None
    )
    ids = np.concatenate([points, ids])
    readings = _Readings(
        ids,
        join([earlier, samples]),
        np.concatenate([watches.lifetime[points], lifetimes]),
        np.arange(len(ids)) < len(points),
    )
    return readings[np.argsort(ids, kind="stable")]


def _with_lapses(readings: _Readings) -> _Readings:
    """Add a stale reading wherever a good one ran out before the next came."""
    samples = readings.samples
    ends = samples.times + readings.lifetimes
    mortal = ~np.isnan(samples.values) & (readings.lifetimes != FOREVER)
    lapsed = np.flatnonzero(mortal[:-1] & (samples.times[1:] > ends[:-1]) & ~readings.remembered[1:])
    if not len(lapsed):
        return readings
    readings = readings[np.insert(np.arange(len(ends)), lapsed + 1, lapsed)]
    added = lapsed + np.arange(1, len(lapsed) + 1)
    readings.samples.times[added], readings.samples.values[added] = ends[lapsed], gap(Quality.STALE)
    readings.remembered[added] = False
    if readings.samples.exact is not None:
        readings.samples.exact[added] = None
    return readings


def _differs(samples: Samples) -> Mask:
    differs: Mask = samples.values != _previous(samples.values)
    if samples.exact is not None:
        differs |= samples.exact != _previous(samples.exact)
    return differs


def _last_stored(stamps: Numbers, stored: Mask) -> Numbers:
    return stamps[np.maximum.accumulate(np.where(stored, np.arange(len(stamps)), 0))]


def _heartbeats(times: Numbers, stamps: Numbers, stored: Mask) -> Mask:
    """The first reading of each heartbeat's length since the last sample."""
    if stored.all():
        return ~stored
    beats = (times - _last_stored(stamps, stored)) // HEARTBEAT_MS
    due: Mask = (beats > np.where(_previous(stored), 0, _previous(beats))) & ~stored
    return due


def _beyond_deadband(readings: _Readings, forced: Mask, rules: Rules, watches: Watches) -> list[bool]:
    """Each choice depends on the one before, so this goes reading by reading."""
    ids, remembered = readings.ids, readings.remembered
    times = np.where(remembered, watches.stored[ids], readings.samples.times)
    values = np.where(remembered, watches.stored_value[ids], readings.samples.values)
    keep, due, held = [], 0, 0.0
    columns = (remembered, forced, times, values, rules.deadband[ids])
    for first, must, time, value, deadband in zip(*(column.tolist() for column in columns), strict=True):
        chosen = not first and (must or abs(value - held) > deadband or (time >= due and value == value))
        keep.append(chosen)
        if first or chosen:
            due, held = time + HEARTBEAT_MS, value
    return keep


def _spread(stamps: Numbers, kept: NDArray[np.intp], fixed: Mask) -> None:
    """Give changes that came in one millisecond a millisecond each, in their order."""
    crowded = (np.diff(stamps[kept]) <= 0) & ~fixed[kept[1:]]
    for at in (np.flatnonzero(crowded) + 1).tolist():
        while at < len(kept) and not fixed[kept[at]] and 0 <= stamps[kept[at - 1]] - stamps[kept[at]] < MAX_SHIFT_MS:
            stamps[kept[at]] = stamps[kept[at - 1]] + 1
            at += 1


def _remember(watches: Watches, readings: _Readings, ids: Numbers, kept: Samples) -> None:
    last = readings[np.append(readings.remembered[1:], True)]
    watches.seen[last.ids], watches.value[last.ids] = last.samples.times, last.samples.values
    watches.exact[last.ids], watches.lifetime[last.ids] = last.samples.exact, last.lifetimes
    if not len(ids):
        return
    edges = ids[1:] != ids[:-1]
    firsts, lasts = np.flatnonzero(np.append(True, edges)), np.flatnonzero(np.append(edges, True))
    watches.stored[ids[lasts]], watches.stored_value[ids[lasts]] = kept.times[lasts], kept.values[lasts]
    firsts = firsts[watches.began[ids[firsts]] == 0]
    watches.began[ids[firsts]] = kept.times[firsts]
