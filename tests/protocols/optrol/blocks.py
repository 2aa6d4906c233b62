"""Blocks and layouts for tests, and a line drawn without the carrier's own encoder."""

from bisect import bisect

from hypothesis import strategies as st

from protocols.optrol.codec import Block, Op
from protocols.optrol.settings import PortOptions

READ = Block(Op.READ, 12, 1, 0)
WRITE = Block(Op.WRITE_ECHO, 12, 2, 3, 0x1234)

nibbles = st.integers(0, 15)
blocks = st.builds(Block, st.integers(0, 7), st.integers(0, 31), nibbles, nibbles, st.none() | st.integers(0, 0xFFFF))
layouts = st.builds(
    PortOptions,
    bit_order=st.sampled_from(["high_first", "low_first"]),
    one_level=st.sampled_from(["mark", "space"]),
    field_order=st.permutations(["code", "unit", "channel", "point"]),
    spare_position=st.sampled_from(["after_sync", "after_address", "before_check", "last"]),
    spare_value=st.sampled_from(["zero", "one", "one_with_data", "zero_with_data"]),
    spare_in_bch=st.booleans(),
)


def flipped(levels, places):
    return "".join("10"[int(level)] if place in places else level for place, level in enumerate(levels))


def sampled_line(*blocks, per_bit=8.0, lead=2.0, gap=2.0, jitter=lambda: 0.0, sync=(1.5, 1.5, 1.0)):
    """What a sampler makes of these strings of levels. Times are in the sender's bit times."""
    edges, time, level = [], lead, "1"
    for levels in blocks:
        for new, length in [*zip("010", sync, strict=True), *((bit, 1.0) for bit in levels), ("1", gap)]:
            if new != level:
                edges.append((time + jitter()) * per_bit)
            time, level = time + length, new
    count = int((time + 48) * per_bit) // 8 * 8
    return int("".join("10"[bisect(edges, sample) % 2] for sample in range(count)), 2).to_bytes(count // 8)
