"""Rates of change over a sliding window, for many rules at once."""

import numpy as np
from numpy.typing import NDArray

from scada.bus.readings import CLOCK_SLACK_MS

Floats = NDArray[np.float64]

STEPS = 8
"""Readings are kept an eighth of a window apart, so memory does not depend on how fast a point is polled."""


class Rates:
    def __init__(self, windows_ms: Floats) -> None:
        self._windows = windows_ms
        self._times = np.full((len(windows_ms), STEPS + 2), np.nan)
        """Newest first."""
        self._values = self._times.copy()

    def sample(self, at: NDArray[np.intp], values: Floats, now: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """Each change a minute, and whether a whole window lies behind it. A NaN value starts afresh.

        Short of a whole window, the change so far is spread over one, so the rate is never overstated.
        """
        times, kept, window = self._times[at], self._values[at], self._windows[at]
        times[np.isnan(values) | (now < times[:, 0] - CLOCK_SLACK_MS)] = np.nan
        keep = ~np.isnan(values) & ~(now - times[:, 0] < window / STEPS)
        times[keep] = np.column_stack((now[keep], times[keep, :-1]))
        kept[keep] = np.column_stack((values[keep], kept[keep, :-1]))
        self._times[at], self._values[at] = times, kept
        ages = now[:, None] - times
        old_enough = ages >= window[:, None]
        whole = old_enough.any(axis=1)
        chosen = np.arange(len(at)), np.where(whole, old_enough.argmax(axis=1), (~np.isnan(times)).sum(axis=1) - 1)
        return (values - kept[chosen]) / np.maximum(ages[chosen], window) * 60_000, whole
