"""An RTU's queue of status changes."""

from collections.abc import Collection

from protocols.harris.codes import Code, refusal
from protocols.harris.messages import MAX_CHANGES, OVERFLOW, Change


class ChangeQueue:
    def __init__(self) -> None:
        self._waiting: list[Change] = []
        self._overflowed: set[int] = set()
        """Ports that lost a change, and have not been dumped since."""
        self._reported = 0
        self._dumped: tuple[Change, ...] | None = None

    def add(self, change: Change) -> None:
        if len(self._waiting) < MAX_CHANGES:
            self._waiting.append(change)
        else:
            self._overflowed.add(change.port)

    def report(self) -> int:
        """The change count. A master that asks for it has heard the last dump."""
        self._dumped = None
        self._reported = OVERFLOW if self._overflowed else len(self._waiting)
        return self._reported

    def dump(self, count: int) -> tuple[tuple[Change, ...], bool]:
        """The oldest changes, and whether `count` was the one reported. If not, they stay queued."""
        if self._dumped is not None and len(self._dumped) == count:
            return self._dumped, True
        if count > len(self._waiting):
            raise refusal(Code.SEQUENCE, f"The master asked for {count} changes, but {len(self._waiting)} are queued")
        changes = tuple(self._waiting[:count])
        if count != self._reported:
            return changes, False
        del self._waiting[:count]
        self._dumped = changes
        return changes, True

    def clear(self, ports: Collection[int]) -> None:
        """These ports were dumped whole, so their older changes would only mislead."""
        self._waiting = [change for change in self._waiting if change.port not in ports]
        self._overflowed.difference_update(ports)
        self._dumped = None
