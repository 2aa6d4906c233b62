"""Rates of change over a sliding window, for many rules at once."""

import numpy as np
from numpy.typing import NDArray

from scada.bus.readings import CLOCK_SLACK_MS

Floats = NDArray[np.float64]

STEPS = 8
"""Readings are kept an eighth of a window apart, so memory does not depend on how fast a point is polled."""
KEPT = STEPS + 2
WINDOW = np.dtype([("rule", "<i8"), ("times", "<f8", KEPT), ("values", "<f8", KEPT), ("rate", "<f8"), ("whole", "?")])
"""One rule's kept readings, and the rate that they last gave."""


class Rates:
    def __init__(self, windows_ms: Floats) -> None:
        self._windows = windows_ms
        self.times = np.full((len(windows_ms), KEPT), np.nan)
        """A row for each rule, newest first."""
        self.values = self.times.copy()

    def sample(self, at: NDArray[np.intp], values: Floats, now: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """Each change a minute, and whether a whole window lies behind it. NaN stands for a bad reading.

        Short of a whole window, the change so far is spread over one, so the rate is never overstated. Bad
        readings are passed over, or a noisy line would hide every ramp. A whole window of them starts afresh.
        """
        times = self.times[at]
        kept = self.values[at]
        window = self._windows[at]

        clock_set_back = now < times[:, 0] - CLOCK_SLACK_MS
        bad_for_a_window = np.isnan(values) & (now - times[:, 0] >= window)
        times[bad_for_a_window | clock_set_back] = np.nan
        too_soon = now - times[:, 0] < window / STEPS
        keep = ~np.isnan(values) & ~too_soon
        times[keep] = np.column_stack((now[keep], times[keep, :-1]))
        kept[keep] = np.column_stack((values[keep], kept[keep, :-1]))
        self.times[at] = times
        self.values[at] = kept

        ages = now[:, None] - times
        old_enough = ages >= window[:, None]
        whole = old_enough.any(axis=1)
        oldest = (~np.isnan(times)).sum(axis=1) - 1
        newest_old_enough = old_enough.argmax(axis=1)
        chosen = np.arange(len(at)), np.where(whole, newest_old_enough, oldest)
        change = values - kept[chosen]
        return change / np.maximum(ages[chosen], window) * 60_000, whole
