"""Letting a process's other threads run during a long piece of work."""

import threading
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

TURN = 0.0005
LONGEST_TURN = 0.005
PAUSE = 0.00005


def paced(items: Iterable[T]) -> Iterator[T]:
    """The same items, with a short sleep after every `TURN` seconds.

    A thread that wants the interpreter back from a busy one waits 1 ms or more, and a control wants it back after each
    of its dozens of queries, reads and writes. On a busy machine a sleep lasts far longer than was asked, so the next
    turn is as long as the last sleep was. The work then still gets about half of the time.
    """
    if threading.active_count() == 1:
        yield from items
        return
    turn_ends = time.monotonic() + TURN
    for item in items:
        yield item
        if time.monotonic() > turn_ends:
            paused = time.monotonic()
            time.sleep(PAUSE)
            now = time.monotonic()
            turn_ends = now + min(max(now - paused, TURN), LONGEST_TURN)
