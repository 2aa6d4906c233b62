from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocols.errors import BadFrame, SettingError
from protocols.optrol.codec import Block, Op, bch, decode_block, encode_block
from protocols.optrol.settings import Layout
from tests.protocols.optrol.blocks import READ, WRITE, blocks, flipped, layouts

DEFAULT = Layout()
CHECK_VALUES = [
    ("100 01100 0001 0000", "0111110", Block(Op.READ, 12, 1, 0)),
    ("001 01100 0010 0011 0001001000110100", "0010110", Block(Op.WRITE_ECHO, 12, 2, 3, 0x1234)),
]


@pytest.mark.parametrize(("fields", "check", "block"), CHECK_VALUES)
def test_the_check_values(fields, check, block):
    bits = fields.replace(" ", "")
    assert bch(bits) == check
    assert decode_block(f"0{bits}{check}", DEFAULT) == block
    assert encode_block(block, DEFAULT) == f"0{bits}{check}"


@pytest.mark.parametrize(
    ("message", "crc"), [(b"123456789", 0x75), (b"\x40\0\0\0\0", 0x4A), (b"\x48\0\0\x01\xaa", 0x43)]
)
def test_the_code_agrees_with_the_published_crc7_of_memory_cards(message, crc):
    assert int(bch("".join(f"{byte:08b}" for byte in message)), 2) == crc


@pytest.mark.parametrize(
    ("options", "levels"),
    [
        ({"one_level": "space"}, "1 011 10011 1110 1111 1000001"),
        ({"spare_position": "last", "spare_value": "one"}, "100 01100 0001 0000 0111110 1"),
        ({"spare_position": "before_check", "spare_in_bch": False}, "100 01100 0001 0000 0 0111110"),
        ({"spare_position": "after_address"}, "100 01100 0001 0000 0 1111100"),
        ({"spare_value": "zero_with_data", "spare_in_bch": False}, "1 100 01100 0001 0000 0111110"),
    ],
)
def test_each_assumption_moves_the_bits_that_it_names(options, levels):
    assert encode_block(READ, Layout(**options)) == levels.replace(" ", "")


def test_bit_order_and_field_order():
    assert encode_block(READ, Layout(bit_order="low_first"))[1:17] == "001" + "00110" + "1000" + "0000"
    layout = Layout(field_order=("unit", "code", "point", "channel"))
    assert encode_block(READ, layout)[1:17] == "01100" + "100" + "0000" + "0001"
    with pytest.raises(SettingError, match="each of code, unit, channel, point once"):
        Layout.read({"field_order": ["unit", "unit"]})


def test_the_spare_bit_can_be_left_unverified():
    levels = encode_block(READ, Layout(spare_value="one"))
    with pytest.raises(BadFrame, match="spare bit"):
        decode_block(levels, DEFAULT)
    assert decode_block(levels, Layout(spare_verified=False)) == READ


@given(blocks, layouts)
def test_round_trip(block, layout):
    levels = encode_block(block, layout)
    assert len(levels) + 4 == (28 if block.data is None else 44)
    assert decode_block(levels, layout) == block


@pytest.mark.parametrize("block", [READ, WRITE])
@pytest.mark.parametrize("place", ["after_sync", "after_address", "before_check", "last"])
@pytest.mark.parametrize("covered", [True, False])
def test_every_one_and_two_bit_error_is_rejected(block, place, covered):
    layout = Layout(spare_position=place, spare_in_bch=covered)
    levels = encode_block(block, layout)
    for count in (1, 2):
        for places in combinations(range(len(levels)), count):
            with pytest.raises(BadFrame):
                decode_block(flipped(levels, places), layout)


@given(st.text("01", max_size=42) | st.text("01", min_size=24, max_size=24), layouts)
def test_any_levels_are_a_block_or_a_bad_frame(levels, layout):
    try:
        block = decode_block(levels, layout)
    except BadFrame:
        return
    assert encode_block(block, layout) == levels
