"""A batch may hold several readings of a point. Each must be judged, in order, or a short excursion would be missed."""

from collections.abc import Iterator

import numpy as np

from scada.bus.readings import Rows


def rounds(rows: Rows) -> Iterator[slice]:
    """Cuts rows into stretches in which no point comes twice. One reply's rows stay together where they can."""
    count, ids, times = len(rows), rows["id"], rows["time"]
    order = np.argsort(ids, kind="stable")
    again = ids[order[1:]] == ids[order[:-1]]
    comes_again_at = np.full(count, count)
    comes_again_at[order[:-1][again]] = order[1:][again]
    first_repeat = np.minimum.accumulate(comes_again_at[::-1])[::-1]
    reply_starts = np.flatnonzero(times[1:] != times[:-1]) + 1
    start = 0
    while start < count:
        end = int(first_repeat[start])
        if end < count and (before := int(reply_starts.searchsorted(end, "right"))):
            end = int(reply_starts[before - 1]) if reply_starts[before - 1] > start else end
        yield slice(start, end)
        start = end
