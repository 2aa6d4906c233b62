"""A clock that stands still while the product has an excuse. Every time limit is measured on one."""

from bisect import bisect_right
from typing import NamedTuple


class Span(NamedTuple):
    start: float
    end: float

    def meets(self, start, end):
        return self.start <= end and start <= self.end


class Clock:
    def __init__(self, pauses, slack=1.0):
        self._slack = slack
        self._pauses = []
        for pause in sorted(pauses):
            if self._pauses and pause.start <= self._pauses[-1].end:
                last = self._pauses.pop()
                pause = Span(last.start, max(last.end, pause.end))
            self._pauses.append(pause)

    def after(self, start, seconds):
        """The moment when it has run for that long."""
        left = seconds * self._slack
        now = start
        for index in range(bisect_right(self._pauses, start, key=lambda pause: pause.end), len(self._pauses)):
            pause = self._pauses[index]
            if pause.start >= now + left:
                break
            left -= max(pause.start - now, 0)
            now = pause.end
        return now + left

    def before(self, end, seconds):
        """The moment since which it has run for that long."""
        left = seconds * self._slack
        now = end
        for index in reversed(range(bisect_right(self._pauses, end, key=lambda pause: pause.start))):
            pause = self._pauses[index]
            if pause.end <= now - left:
                break
            left -= max(now - pause.end, 0)
            now = pause.start
        return now - left
