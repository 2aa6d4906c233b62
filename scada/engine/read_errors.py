"""Tells a device that refuses every read from one that only lacks some of its points.

Drivers differ in what they raise for either, but all say which points they could and could not read, so it goes by
that.
"""

from collections.abc import Sequence

from protocols.specs import PointSpec


class ReadErrors:
    """Of one device. The port's thread writes it, and the one that reports reads it."""

    def __init__(self) -> None:
        self.ever_read = False
        self.unread: dict[int, str] = {}
        """The points that have failed since the device last gave any value, each with the reason."""
        self._lacking: set[int] = set()
        """Those that failed while it still gave other values."""

    def failed(self, points: Sequence[PointSpec], reason: str) -> None:
        self.unread.update({point.id: reason for point in points})

    def read(self, points: Sequence[PointSpec]) -> None:
        self.ever_read = True
        if self.unread or self._lacking:
            self._lacking = (self._lacking | self.unread.keys()) - {point.id for point in points}
            self.unread = {}

    def cause(self, polled: Sequence[PointSpec]) -> str | None:
        """Why none of these can be read, if that is so. Points that are polled more slowly are not waited for."""
        unread = self.unread
        lacking = self._lacking
        expected = [point for point in polled if point.id not in lacking] or polled
        shortest = min((point.period for point in expected), default=0)
        fastest = [point for point in expected if point.period == shortest]
        if fastest and all(point.id in unread for point in fastest):
            return unread[fastest[0].id]
        return None
