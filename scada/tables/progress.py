"""Telling how far a long import or export has come."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

Progress = Callable[[str, int, int], None]
"""Gets the stage, how much of it is done, and how much there is: 0 if that is not known."""


def unwatched(stage: str, done: int, total: int) -> None:
    """Nobody is looking."""


def counted(items: Iterable[T], stage: str, total: int, progress: Progress) -> Iterator[T]:
    for done, item in enumerate(items):
        if not done % 2000:
            progress(stage, done, total)
        yield item
