"""The packed carrier: a byte that stands for the sync and gives the length, then the block's line levels."""

import re
from collections.abc import Iterable

from protocols.optrol.carrier import Carrier, Found
from protocols.optrol.codec import Accept, Block, encode_block

SHORT_SYNC = 0xA5
LONG_SYNC = 0xD2
"""Six bits from `SHORT_SYNC`, so that a small error cannot turn one into the other."""
SIZES = {SHORT_SYNC: 4, LONG_SYNC: 6}
_SYNC = re.compile(b"[%c%c]" % (SHORT_SYNC, LONG_SYNC))
_FRAME = re.compile(b"%c.{3}|%c.{5}" % (SHORT_SYNC, LONG_SYNC), re.DOTALL)


class Packed(Carrier):
    def encode(self, blocks: Iterable[Block]) -> bytes:
        frames = bytearray()
        for block in blocks:
            levels = encode_block(block, self.options)
            frames.append(SHORT_SYNC if block.data is None else LONG_SYNC)
            frames += int(levels, 2).to_bytes(len(levels) // 8)
        return bytes(frames)

    def find(self, received: bytes, accept: Accept, *, ended: bool = False) -> Found | None:
        claimed = 0
        for sync in _SYNC.finditer(received):
            start = sync.start()
            end = start + SIZES[received[start]]
            # The inside of a damaged long block can pass for a short one.
            if claimed < end <= len(received):
                levels = "".join(f"{byte:08b}" for byte in received[start + 1 : end])
                if block := self._block(levels, accept):
                    return Found((start, end), block)
            claimed = max(claimed, end)
        return None

    def count_damaged(self, dropped: bytes) -> int:
        return max(len(_FRAME.findall(dropped)), 1) if dropped else 0
