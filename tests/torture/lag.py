"""Measures how long a busy machine keeps the product and the test from running. No time limit counts that time."""

import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from tests.torture.facts import Lag

PERIOD = 0.5
MOST_EXCUSED = 0.7
"""Of the time, so that a product which starves itself still runs out of it."""


def _waits(process):
    """For each thread, the seconds that it has spent waiting for a processor. Only Linux tells."""
    waits = {}
    with suppress(OSError):
        for task in Path(f"/proc/{process.pid}/task").iterdir():
            waits[task.name] = int((task / "schedstat").read_text().split()[1]) / 1e9
    return waits


class LagMeter:
    def __init__(self, trace, product):
        self._trace = trace
        self._product = product
        self._waits = {}
        self._closed = threading.Event()
        threading.Thread(target=self._measure, daemon=True).start()

    def close(self):
        self._closed.set()

    def _measure(self):
        before = time.monotonic()
        while not self._closed.wait(PERIOD):
            waited = min(self._longest_wait(), MOST_EXCUSED * PERIOD)
            now = time.monotonic()
            overslept = now - before - PERIOD
            before = now
            if waited + overslept > 0.05:
                self._trace.add(Lag, waited + overslept)

    def _longest_wait(self):
        """Of any one thread, since the last look."""
        processes = [psutil.Process()]
        with suppress(psutil.Error):
            processes += self._product.processes()
        longest = 0
        for process in processes:
            waits = _waits(process)
            longest = max([longest, *(wait - self._waits.get(task, 0) for task, wait in waits.items())])
            self._waits |= waits
        return longest
