"""A batch may hold several readings of a point. Each must be evaluated, in order, or a short excursion would be
missed."""

from collections.abc import Iterator

import numpy as np

from scada.bus.readings import Rows

FEW = 200
"""Up to so many rows, a set finds repeats sooner than sorting does."""


def split_on_repeats(rows: Rows) -> Iterator[slice]:
    """Cuts rows into stretches in which no point comes twice. One reply's rows stay together where they can."""
    count = len(rows)
    ids = rows["id"]
    if 0 < count <= FEW and len(set(ids.tolist())) == count:
        yield slice(0, count)
        return
    times = rows["time"]
    by_point = np.argsort(ids, kind="stable")
    earlier = by_point[:-1]
    later = by_point[1:]
    same_point = ids[earlier] == ids[later]
    comes_again_at = np.full(count, count)
    comes_again_at[earlier[same_point]] = later[same_point]
    # For a stretch that begins at each row, the first row that would repeat one of its points.
    first_repeat = np.minimum.accumulate(comes_again_at[::-1])[::-1]
    reply_starts = np.flatnonzero(times[1:] != times[:-1]) + 1
    start = 0
    while start < count:
        end = int(first_repeat[start])
        if end < count:
            replies_begun = int(reply_starts.searchsorted(end, "right"))
            if replies_begun and reply_starts[replies_begun - 1] > start:
                end = int(reply_starts[replies_begun - 1])
        yield slice(start, end)
        start = end
