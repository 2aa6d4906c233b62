"""Replies that may still be on their way, on a line whose frames carry no request number.

The quiet time discards most late replies. One that comes later still passes for the answer to the next request of its
kind. For a poll, the next poll puts that right; but a word that is read in order to be written back would move outputs.
"""

import time
from collections.abc import Callable, Hashable

from protocols.errors import BadFrame
from protocols.line import Line

SHORTEST_DOUBT = 30.0
"""Seconds for which the reply to an unanswered request is taken to be possible. Ten timeouts, if that is longer."""
MOST_READS = 4


class LateReplies:
    """The driver chooses a key for each kind of request whose replies look alike."""

    def __init__(self, line: Line) -> None:
        self._doubt = max(SHORTEST_DOUBT, 10 * line.settings.timeout)
        self._missed_at: dict[Hashable, float] = {}

    def continue_from(self, earlier: "LateReplies") -> None:
        self._missed_at = dict(earlier._missed_at)

    def missed(self, kind: Hashable) -> None:
        self._missed_at[kind] = time.monotonic()

    def possible(self, kind: Hashable) -> bool:
        return kind in self._missed_at and time.monotonic() - self._missed_at[kind] < self._doubt

    def read_to_write_back(self, kind: Hashable, read: Callable[[], int]) -> int:
        """Read a word. While a late reply is possible, read it until two replies in a row agree."""
        word = read()
        if not self.possible(kind):
            return word
        for _ in range(MOST_READS - 1):
            earlier = word
            word = read()
            if word == earlier:
                return word
        raise BadFrame(
            f"The word read differently {MOST_READS} times in a row after a missed reply, so nothing was written",
            cure="Try again. If the device often answers late, raise the timeout or the quiet time.",
        )
