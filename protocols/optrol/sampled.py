"""The sampled carrier: each byte is eight samples of the line, the earliest in the high bit, and 1 is mark."""

import math
from collections.abc import Iterable
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from protocols.optrol.carrier import Carrier, Found
from protocols.optrol.codec import LONG_BITS, SHORT_BITS, SYNC_BITS, Accept, Block, encode_block, is_request
from protocols.optrol.settings import PortOptions

SYNC_HALVES = "00011100"
"""In half bits: space for 1.5 bit times, mark for 1.5, space for 1."""
SYNC_TOLERANCE = 0.38
"""In bit times. Under a half, because data has only whole-bit runs and must not pass for a sync."""
CLOCK_ERRORS = np.linspace(-0.025, 0.025, 41)
USUAL_CLOCK_ERROR = 0.01
# Across a long run with no edges, a far-off clock that slips a whole bit fits as well as the true one.
_UNLIKELINESS = 20 * np.maximum(np.abs(CLOCK_ERRORS) - USUAL_CLOCK_ERROR, 0) + 0.01 * np.abs(CLOCK_ERRORS)

Samples = NDArray[np.uint8]
Edges = NDArray[np.intp]


class Sampled(Carrier):
    idle = b"\xff"

    def __init__(self, options: PortOptions, samples_per_bit: float) -> None:
        super().__init__(options)
        self.samples_per_bit = samples_per_bit

    def bit_times(self, bits: int) -> int:
        return super().bit_times(bits) + self._tail(bits)

    def encode(self, blocks: Iterable[Block]) -> bytes:
        halves = ""
        for block in blocks:
            levels = encode_block(block, self.options) + "1" * self._tail(block.bits)
            halves += "11" * self.options.gap_bits + SYNC_HALVES + "".join(level * 2 for level in levels)
        if not halves:
            return b""
        line = np.frombuffer(f"{halves}1111".encode(), np.uint8) - ord("0")
        count = math.ceil(len(line) / 2 * self.samples_per_bit / 8) * 8
        half = ((np.arange(count) + 0.5) * 2 / self.samples_per_bit).astype(np.intp)
        return np.packbits(line[np.minimum(half, len(line) - 1)]).tobytes()

    def find(self, received: bytes, accept: Accept, *, ended: bool = False) -> Found | None:
        if self.is_idle(received):
            return None
        padding = self.idle * math.ceil((LONG_BITS + 2) * self.samples_per_bit / 8) if ended else b""
        samples, edges = _read_line(received + padding)
        for sync in self._syncs(edges):
            for bits in (SHORT_BITS, LONG_BITS):
                if edges[sync] + (bits + self._tail(bits) + 1) * self.samples_per_bit > len(samples):
                    return None
                levels, end = self._clock_in(samples, edges[sync:], bits)
                tail = levels[bits - SYNC_BITS :]
                levels = levels[: bits - SYNC_BITS]
                if "0" not in tail and (block := self._block(levels, accept)):
                    # The idle line on both sides belongs to the frame, or it would be reported as noise.
                    start = len(received[: edges[sync] // 8].rstrip(self.idle))
                    rest = received[math.ceil(end / 8) :].lstrip(self.idle)
                    return Found((start, len(received) - len(rest)), block)
        return None

    def count_damaged(self, dropped: bytes) -> int:
        return 0 if self.is_idle(dropped) else max(len(self._syncs(_read_line(dropped)[1])), 1)

    def may_answer(self, block: Block) -> bool:
        """Two wrong bits can make a read, with the idle line after it, into a valid write. Never act on that."""
        if block.data is None or not is_request(block) or not self.options.short_tail_bits:
            return is_request(block)
        levels = encode_block(block, self.options)
        width = SHORT_BITS - SYNC_BITS
        if "0" in levels[width:]:
            return True
        head = int(levels[:width], 2)
        near = (head ^ (1 << a | 1 << b) for a, b in combinations_with_replacement(range(width), 2))
        return not any(self._block(f"{mended:0{width}b}", is_request) for mended in near)

    def _tail(self, bits: int) -> int:
        return self.options.short_tail_bits if bits == SHORT_BITS else 0

    def _syncs(self, edges: Edges) -> list[int]:
        """The edges at which a sync begins. The line starts at mark, so even edges fall."""
        runs = np.diff(edges, append=np.inf) / self.samples_per_bit
        space = runs[:-2:2]
        mark = runs[1:-1:2]
        last = runs[2::2]
        fits = (abs(space - 1.5) < SYNC_TOLERANCE) & (abs(mark - 1.5) < SYNC_TOLERANCE) & (last > 1 - SYNC_TOLERANCE)
        return [2 * int(index) for index in np.flatnonzero(fits)]

    def _clock_in(self, samples: Samples, edges: Edges, bits: int) -> tuple[str, float]:
        """The level in the middle of each bit after the sync, and the sample at which the block ends.

        The sender's rate and phase are those that best fit all the block's edges. The BCH code has
        no say in the choice, so that it keeps its full strength.
        """
        times = (edges[edges <= edges[0] + (bits + 0.75) * self.samples_per_bit] - edges[0]) / self.samples_per_bit
        cycles = times / (1 + CLOCK_ERRORS[:, None])
        cycles[:, 1] -= 0.5  # the sync's rising edge is the only one that lies mid-bit
        fits = np.exp(2j * np.pi * cycles).mean(axis=1)
        best = np.argmax(np.abs(fits) - _UNLIKELINESS)
        period = self.samples_per_bit * (1 + CLOCK_ERRORS[best])
        origin = edges[0] + np.angle(fits[best]) / (2 * np.pi) * period
        middles = origin + (np.arange(SYNC_BITS, bits + self._tail(bits)) + 0.5) * period
        levels = samples[np.minimum(middles.astype(np.intp), len(samples) - 1)]
        return "".join(map(str, levels.tolist())), float(origin + (bits + 0.25) * period)


def _read_line(received: bytes) -> tuple[Samples, Edges]:
    """The samples, rid of one-sample spikes, and the index of the first sample after each change."""
    raw = np.unpackbits(np.frombuffer(b"\xff" + received + received[-1:], np.uint8))
    samples = ((raw[7:-9] + raw[8:-8] + raw[9:-7]) >= 2).astype(np.uint8)
    return samples, np.flatnonzero(np.diff(samples, prepend=1))
