"""Fewer samples that draw the same picture: each stretch of time keeps its lowest, its highest and a gap."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scada.history.samples import Samples


class Buckets(NamedTuple):
    origin: int
    width: int

    @classmethod
    def over(cls, first: int, last: int, count: int) -> "Buckets":
        return cls(first, (last - first) // max(count, 1) + 1)


def buckets_for(first: int, last: int, max_points: int) -> Buckets:
    """Each gives two samples, and the very first and last come on top."""
    return Buckets.over(first, last, (max_points - 2) // 2)


def first_where(mask: NDArray[np.bool_], starts: NDArray[np.intp]) -> NDArray[np.intp]:
    """The first place where `mask` holds, in each stretch that has one."""
    places = np.flatnonzero(mask)
    ranks = np.unique(places.searchsorted(starts))
    return places[ranks[ranks < len(places)]]


def _landmarks(samples: Samples, buckets: Buckets, *, every_last: bool) -> Samples:
    values = samples.values
    numbers = (samples.times - buckets.origin) // buckets.width
    lasts = np.append(np.flatnonzero(numbers[1:] != numbers[:-1]), len(values) - 1)
    starts = np.append(0, lasts[:-1] + 1)
    gaps = np.isnan(values)
    chosen: list[Any] = [[0, lasts[-1]], first_where(gaps, starts)]
    for extreme in (np.fmin, np.fmax):
        chosen.append(first_where(values == np.repeat(extreme.reduceat(values, starts), lasts - starts + 1), starts))
    # A bucket's last sample matters where it holds through empty buckets, or leaves a gap open.
    holds = np.append(np.diff(numbers[lasts]) > 1, True) | gaps[lasts]
    chosen.append(lasts if every_last else lasts[holds])
    return samples[np.unique(np.concatenate(chosen))]


def sift(samples: Samples, buckets: Buckets) -> Samples:
    """Drop what `thin` would not choose, so that a long range can be worked through piece by piece."""
    return _landmarks(samples, buckets, every_last=True) if len(samples) else samples


def thin(samples: Samples, buckets: Buckets, max_points: int) -> Samples:
    if len(samples) <= max_points:
        return samples
    first = int(samples.times[0])
    last = int(samples.times[-1])
    count = (last - first) // buckets.width + 1
    while len(thinned := _landmarks(samples, buckets, every_last=False)) > max_points:
        if count <= 1:
            return _most_striking(thinned, max_points)
        count = count * max_points // len(thinned) * 19 // 20  # Gaps and held values took room: widen the buckets.
        buckets = Buckets.over(first, last, count)
    return thinned


def _most_striking(samples: Samples, count: int) -> Samples:
    """For so few points that not even one bucket fits: the highest, the lowest, a gap, the ends."""
    gaps = np.isnan(samples.values)
    rank = np.where(gaps, 1, 0)
    if not gaps.all():
        rank[np.nanargmin(samples.values)] = 2
        rank[np.nanargmax(samples.values)] = 3
    return samples[np.sort(np.argsort(-rank, kind="stable")[:count])]
