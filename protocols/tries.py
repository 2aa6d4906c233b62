"""Repeating a read that is part of a control. The scanner repeats polls, and nothing repeats a write."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from protocols.errors import ProtocolError, Unanswered
from protocols.line import Line

T = TypeVar("T")


def with_tries(line: Line, read: Callable[[], T], *, despite: tuple[type[ProtocolError], ...] = (Unanswered,)) -> T:
    for _ in range(line.settings.tries - 1):
        with suppress(*despite):
            return read()
    return read()
