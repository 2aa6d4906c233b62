"""What a master still owes an RTU: the frames that set it up, repeated until each is acknowledged.

Once the power-fail flag is reset, nothing in the RTU's replies shows that its clock or its freeze interval is missing.
So the duties are stored before the flag is reset. All three can be repeated without harm, which no control can.
"""

import math
from collections.abc import Callable, Iterable

from protocols.kept import Kept

RESET = "power_fail_reset"
ORDER = (RESET, "time_sync", "freeze_interval")
FIRST_RETRY = 2.0
LONGEST_RETRY = 60.0
"""Seconds. The wait doubles from the first to the longest, because each try is journalled."""


class Duties:
    def __init__(self, kept: Kept, monotonic: Callable[[], float]) -> None:
        self._kept = kept
        self._monotonic = monotonic
        self._owed = set(kept.recall().get("owed", ()))
        self._try_at: dict[str, float] = {}
        self._waits: dict[str, float] = {}

    @property
    def owed(self) -> list[str]:
        return [action for action in ORDER if action in self._owed]

    def continue_from(self, earlier: "Duties") -> None:
        self._owed = earlier._owed
        self._try_at = earlier._try_at
        self._waits = earlier._waits

    def owe(self, actions: Iterable[str]) -> None:
        self._owed.update(actions)
        self._kept.keep({"owed": self.owed})

    def failed(self, action: str) -> None:
        wait = self._waits.get(action, FIRST_RETRY)
        self._try_at[action] = self._monotonic() + wait
        self._waits[action] = min(2 * wait, LONGEST_RETRY)
        self.owe([action])

    def settle(self, action: str) -> None:
        if action in self._owed:
            self._owed.remove(action)
            self._try_at.pop(action, None)
            self._waits.pop(action, None)
            self._kept.keep({"owed": self.owed})

    def next_due(self) -> str | None:
        """The others wait for the reset, since a restart that came before it would go unseen."""
        ready = [RESET] if RESET in self._owed else self.owed
        now = self._monotonic()
        return next((action for action in ready if now >= self._try_at.get(action, -math.inf)), None)
