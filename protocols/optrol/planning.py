"""Choosing between streams and single reads by the line time that they take."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

from protocols.optrol.addresses import Matrix
from protocols.optrol.codec import Word

ExchangeTime = Callable[[int], float]
"""Seconds for one exchange that brings so many words."""


@dataclass(frozen=True, slots=True)
class Fetch:
    words: tuple[Word, ...]
    """Those wanted, in order. Just one, unless streamed."""
    streamed: frozenset[Word] = frozenset()
    """All that the stream is expected to bring. Empty for a single read."""

    @property
    def name(self) -> str:
        first = self.words[0].channel
        last = self.words[-1].channel
        if not self.streamed:
            return f"Read {self.words[0]}"
        return f"Stream channel {first}" if first == last else f"Stream channels {first}-{last}"


def likely_words(configured: Collection[Word], matrix: Matrix) -> frozenset[Word]:
    """What a remote probably has. Where the matrix is silent, a channel is taken to fill from point 0."""
    described = {word.channel for word in matrix}
    below = {Word(channel, n) for channel, point in configured if channel not in described for n in range(point)}
    return frozenset({*matrix, *configured, *below})


def plan(wanted: Collection[Word], available: Collection[Word], time: ExchangeTime, polling: str) -> list[Fetch]:
    """The quickest set of exchanges that brings every wanted word."""
    words = sorted(wanted)
    if polling == "single":
        return [Fetch((word,)) for word in words]
    channels = sorted({word.channel for word in words})
    best: list[tuple[float, list[Fetch]]] = [(0.0, [])]  # for the first 0, 1, 2... of those channels
    for index, last in enumerate(channels):
        singles = [Fetch((word,)) for word in words if word.channel == last]
        singly = math.inf if polling == "stream" else len(singles) * time(1)
        choices = [(best[index][0] + singly, best[index][1] + singles)]
        for (spent, fetches), first in zip(best, channels, strict=False):
            streamed = frozenset(word for word in available if first <= word.channel <= last)
            stream = Fetch(tuple(word for word in words if word in streamed), streamed)
            choices.append((spent + time(len(streamed)), [*fetches, stream]))
        best.append(min(choices, key=lambda choice: choice[0]))
    return best[-1][1]
