import random
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocols.line import Trace
from protocols.optrol.codec import Block, Op, encode_block, is_request
from protocols.optrol.driver import DRIVER
from protocols.optrol.packed import Packed
from protocols.optrol.sampled import Sampled
from protocols.optrol.settings import PortOptions
from protocols.specs import Role
from tests.protocols.optrol.blocks import READ, WRITE, blocks, flipped, layouts, sampled_line
from tests.protocols.rig import port

OPTIONS = PortOptions()
PACKED, SAMPLED = Packed(OPTIONS), Sampled(OPTIONS, 8)
both = pytest.mark.parametrize("carrier", [PACKED, SAMPLED], ids=["packed", "sampled"])


def anything(block):
    return True


def is_long(block):
    return block.data is not None


def levels(block):
    return encode_block(block, OPTIONS)


def errors(width):
    return [places for count in (1, 2) for places in combinations(range(width), count)]


@pytest.mark.parametrize(("block", "frame"), [(READ, "a5 46 08 3e"), (WRITE, "d2 16 11 89 1a 16")])
def test_packed_frames(block, frame):
    assert PACKED.encode([block]).hex(" ") == frame
    found = PACKED.find(b"\x00\xa5\xff" + bytes.fromhex(frame) + b"\x13", is_request)
    assert (found.block, found.span) == (block, (3, 3 + len(frame.split())))


def test_a_sampled_frame_is_idle_then_the_sync_then_a_byte_a_bit():
    bits = "00" + "ff0000" + "00ffff0000" + "000000ff" + "00000000" + "00ffffffffff00"
    frame = bytes.fromhex("ffff" + "000fff00" + bits + "ff" * 18)
    assert SAMPLED.encode([READ]) == frame
    assert SAMPLED.find(frame, is_request).block == READ


@pytest.mark.parametrize("block", [READ, WRITE])
def test_every_one_and_two_bit_error_in_a_packed_frame_is_rejected(block):
    frame = PACKED.encode([block])
    for places in errors(8 * len(frame)):
        damaged = int.from_bytes(frame) ^ sum(1 << place for place in places)
        assert PACKED.find(damaged.to_bytes(len(frame)), anything) is None


@pytest.mark.parametrize("block", [READ, WRITE, Block(Op.STREAM, 12, 1, 5), Block(Op.TEST, 12, 5, 10)])
def test_every_one_and_two_bit_error_in_a_sampled_request_is_rejected(block):
    sent = levels(block)
    for places in errors(len(sent)):
        bits = bytes(255 * int(level) for level in flipped(sent, places))
        assert SAMPLED.find(b"\xff\x00\x0f\xff\x00" + bits + b"\xff" * 20, SAMPLED.may_answer) is None, places


def test_only_the_one_write_that_a_damaged_read_can_mimic_is_turned_away():
    writes = [Block(Op.WRITE, 12, 1, 0, high << 9 | 0x1FF) for high in range(128)]
    assert [block.data for block in writes if not SAMPLED.may_answer(block)] == [0x7FFF]
    assert all(PACKED.may_answer(block) for block in writes)
    assert SAMPLED.find(SAMPLED.encode([Block(0, 12, 1, 0, 0x7FFF)]), is_long).block.data == 0x7FFF


def test_the_start_of_a_long_block_does_not_pass_for_a_short_one():
    assert SAMPLED.find(sampled_line(levels(READ) + "0110100101101001"), is_request) is None
    assert PACKED.find(b"\xd2\x00" + PACKED.encode([READ]), is_request) is None


@pytest.mark.parametrize("sync", [(1, 1, 1), (2, 2, 1), (1, 2, 1), (2, 1, 1), (1.5, 1, 1.5), (3, 1.5, 1)])
def test_a_bad_sync_is_dropped_and_counted(sync):
    line = sampled_line(levels(READ), sync=sync)
    assert SAMPLED.find(line, anything) is None
    assert SAMPLED.count_damaged(line) == 1


@both
def test_damaged_blocks_are_counted_one_by_one(carrier):
    wrong = Packed if carrier is PACKED else lambda options: Sampled(options, 8)
    damaged = wrong(PortOptions(one_level="space")).encode([WRITE, READ, WRITE])
    assert carrier.find(damaged, anything) is None
    assert carrier.count_damaged(damaged) == 3
    assert carrier.count_damaged(carrier.idle * 50) == 0


@pytest.mark.parametrize("error", [-0.01, 0, 0.01])
@pytest.mark.parametrize(("baud", "sample_rate"), [(300, 19200), (600, 11025), (1200, 12000), (2400, 19200)])
def test_the_clock_is_recovered_despite_its_error_and_edge_jitter(baud, sample_rate, error):
    chance = random.Random(baud)
    data = [0, 0xFFFF, 0x8000, 1, *(chance.randrange(0x10000) for _ in range(20))]
    sent = [Block(0, chance.randrange(1, 32), chance.randrange(16), chance.randrange(16), word) for word in data]
    line = sampled_line(
        *map(levels, sent),
        per_bit=sample_rate / (baud * (1 + error)),
        gap=1.37,
        jitter=lambda: chance.uniform(-0.1, 0.1),
    )
    assert list(Sampled(OPTIONS, sample_rate / baud).decode(line, is_long)) == sent


def test_one_sample_spikes_are_ignored():
    line = bytearray(sampled_line(levels(WRITE)))
    for index in range(0, len(line), 2):
        line[index] ^= 0x10
    assert SAMPLED.find(bytes(line), is_request).block == WRITE


@given(st.lists(blocks.filter(is_request), min_size=1, max_size=3), layouts, st.integers(1, 40), st.booleans())
def test_any_split_of_the_stream_gives_the_same_blocks(sent, options, size, sampled):
    carrier = Sampled(options, 8) if sampled else Packed(options)
    stream, unread, heard = carrier.encode(sent), b"", []
    for start in range(0, len(stream), size):
        unread += stream[start : start + size]
        while len(heard) < len(sent) and (found := carrier.find(unread, lambda b: b.bits == sent[len(heard)].bits)):
            heard.append(found.block)
            unread = unread[found.span[1] :]
    assert heard == sent


@given(st.binary(max_size=120), st.none() | st.binary(max_size=8), st.sampled_from(Role), st.booleans(), st.booleans())
def test_any_bytes_are_searched_and_explained(data, request, role, sent, sampled):
    carrier = SAMPLED if sampled else PACKED
    if found := carrier.find(data, anything, ended=True):
        assert 0 <= found.span[0] < found.span[1] <= len(data)
    assert carrier.count_damaged(data) >= 0
    spec = port("optrol", role=role, options={"carrier": "sampled" if sampled else "packed"})
    assert DRIVER.explain(spec, Trace(sent, data), request)


@pytest.mark.parametrize("name", ["packed", "sampled"])
def test_the_monitor_says_what_blocks_mean(name):
    carrier, spec = PACKED if name == "packed" else SAMPLED, port("optrol", options={"carrier": name})
    assert DRIVER.explain(spec, Trace(True, carrier.encode([WRITE])), None) == "Unit 12: write/echo 2/3 = 4660 (0x1234)"
    reply = Trace(False, carrier.encode([Block(2, 12, 1, 0, 700)]))
    assert DRIVER.explain(spec, reply, carrier.encode([READ])) == (
        "Unit 12: 1/0 = 700 (0x02BC), status 010 (assumed: data not good)"
    )
