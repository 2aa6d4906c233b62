"""Keeps archive collection from taking all of an engines process.

Ports share one interpreter lock. If devices answer at once, as over a LAN, collecting ports would queue for it without
a break, and a control on another port would go to the back of that queue after each system call. So every reply that
brings records takes a place on one timeline, and its port rests until then. A place is half as long again as the
processor time that the process has used since the last, which leaves a third of the time free. A port on a serial
line is too slow ever to rest.
"""

import time
from collections.abc import Callable
from threading import Lock

TIME_FOR_CPU = 1.5
LONGEST_PLACE = 0.01
"""Seconds. Collection goes on even if polling alone fills the process."""
LONGEST_REST = 0.25
"""Seconds. The port's other polls wait too, though its controls do not."""
CREDIT = 0.03
"""Seconds by which the timeline may lag, since a resting port looks at the time only that often."""


class CollectionPace:
    def __init__(
        self, clock: Callable[[], float] = time.monotonic, cpu_clock: Callable[[], float] = time.process_time
    ) -> None:
        self._clock = clock
        self._cpu_clock = cpu_clock
        self._lock = Lock()
        self._cpu = cpu_clock()
        self._free_at = 0.0

    def rest_until(self) -> float:
        """For a port that has just collected some records: when it may poll again, on the monotonic clock."""
        now = self._clock()
        with self._lock:
            cpu = self._cpu_clock()
            place = min((cpu - self._cpu) * TIME_FOR_CPU, LONGEST_PLACE)
            self._cpu = cpu
            self._free_at = min(max(self._free_at, now - CREDIT) + place, now + LONGEST_REST)
            return self._free_at
