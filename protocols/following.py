"""The value that a master writes to a point that follows a source."""

from protocols.host import Host
from protocols.specs import PointSpec
from protocols.values import Value


class SourceValues:
    """Nothing follows a source that is not good, with one exception.

    A source may go off and then bad between two polls, as the key of a lost panel does. If the output was on for that
    source's sake, the off is still owed to it.
    """

    def __init__(self, host: Host) -> None:
        self._host = host
        self._wanted_on: set[int] = set()

    def wanted(self, point: PointSpec) -> Value | None:
        """None if nothing may be written."""
        sample = self._host.sample(point)
        if sample.good:
            if sample.value is True:
                self._wanted_on.add(point.id)
            return sample.value
        if sample.value is False and point.id in self._wanted_on:
            return False
        return None

    def reached(self, point: PointSpec, value: Value) -> None:
        """The device holds the wanted value, or has acknowledged it."""
        if not value:
            self._wanted_on.discard(point.id)
