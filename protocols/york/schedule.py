"""The page polling list: which pages fall due in which scan."""

import math
from collections import Counter, deque
from collections.abc import Sequence

from protocols.specs import PointSpec, PortSpec
from protocols.york.addresses import decode_page
from protocols.york.settings import SCANS_BETWEEN_READS, PointOptions, PortOptions

LINK_EXCHANGES = 3
"""Open, access and close."""
FALLBACK = 290.0
"""Just short of the 5 minutes without traffic after which some panels return to their local setpoints."""
SHORTEST_REVISIT = 5.0


def revisit_time(port: PortSpec, options: PortOptions) -> float:
    """Soon enough that a chiller is still in time if all the others fall silent at once, each costing a timeout."""
    worst_wait = (len(port.devices) - 1) * (port.line.timeout + port.line.quiet)
    return min(options.revisit_s, max(FALLBACK - worst_wait, SHORTEST_REVISIT))


class PageList:
    """Points that are read in one visit, and how far the present scan has got."""

    def __init__(self, points: Sequence[PointSpec], options: PortOptions, revisit: float) -> None:
        fastest = min((point.period for point in points), default=revisit)
        self.period = fastest / max(math.ceil(fastest / revisit), 1)
        """From one scan to the next. A long poll period is cut into equal parts, most with nothing due."""
        self.every: dict[int, int] = {}
        """Scans from one read of each page to the next."""
        for point in points:
            priority = "high" if options.read_by == "list" else PointOptions.read(point.options).priority
            scans = SCANS_BETWEEN_READS[priority] * (round(point.period / self.period) if self.period > 0 else 1)
            page = decode_page(point.address)
            self.every[page] = min(scans, self.every.get(page, scans))
        self.exchanges = LINK_EXCHANGES + max(sum(1 / scans for scans in self.every.values()), 1)
        """In a mean scan."""
        self.pending: deque[int] = deque()
        self.scanning = False
        self.listed = False
        self.answered = False
        """A page of this scan has been read."""
        self.misses: Counter[int] = Counter()
        """Failed reads of each page since it was last read."""
        self._scan = 0
        self._rest_page = options.rest_page

    def begin(self, *, everything: bool = False) -> None:
        if everything:
            self._scan = 0
        due = [page for page, scans in self.every.items() if self._scan % scans == 0]
        # In page order the write pages come first, so a visit seldom ends on one.
        # With nothing due the chiller is still asked for something, to keep its remote setpoints in force.
        self.pending = deque(sorted(due, key=lambda page: (page in self.misses, page)) or [self._rest_page])
        self.scanning = True
        self.listed = False
        self.answered = False
        self._scan += 1

    def restart(self) -> None:
        """Have the next scan read everything."""
        self.scanning = False
        self._scan = 0
