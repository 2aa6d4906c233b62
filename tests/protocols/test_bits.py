"""Which points reach the same bits, so that a tag-out on one covers the other."""

import pytest

from protocols.registry import driver_for
from protocols.specs import CommandSpec
from protocols.values import DataType, WordOrder
from tests.protocols.rig import device, point, port

BLOCK = CommandSpec("block", options={"opcode": 167, "tlp": "17,0,2", "count": 3})
ADDRESSES = {"modbus": "1", "optrol": "12", "roc": "1/2", "york": "1", "harris": "5"}


def reach(protocol, given, **port_options):
    address, more = (given, {}) if isinstance(given, str) else given
    located = point("p", address, **more)
    unit = device("d", ADDRESSES[protocol], located, commands=(BLOCK,) * (protocol == "roc"))
    return driver_for(protocol).locate(port(protocol, unit, options=port_options), unit, located).reach


@pytest.mark.parametrize(
    ("protocol", "one", "other", "shared"),
    [
        ("modbus", "holding:4.3", "40005", True),
        ("modbus", "holding:4.3", "holding:4.2", False),
        ("modbus", "holding:4.3", "input:4", False),
        ("modbus", "holding:4.3", ("holding:3", {"type": DataType.UINT32}), True),
        ("modbus", "holding:5.0", ("holding:3", {"type": DataType.UINT32}), False),
        ("modbus", "holding:4.3", ("holding:4", {"type": DataType.UINT8}), True),
        ("modbus", "holding:4.3", ("holding:4", {"type": DataType.UINT8, "order": WordOrder.BADC}), False),
        ("modbus", "holding:4.3", ("holding:4.11", {"order": WordOrder.BADC}), True),
        ("modbus", "coil:4", "00005", True),
        ("modbus", "coil:4", "holding:0", False),
        ("optrol", "4/0.15", "4/0", True),
        ("optrol", "4/0.15", "4/1", False),
        ("optrol", "4/0.15", "4/0.14", False),
        ("roc", "3,0,16.2", " 3, 0, 16", True),
        ("roc", "3,0,16.2", "3,0,16.3", False),
        ("roc", "17,0,2", ("17,0,2", {"type": DataType.UINT32}), True),
        ("roc", "17,0,2", "17,1,2", False),
        ("roc", "17,0,3", ("reply:1", {"command": "block"}), True),
        ("york", "5", "f02s01p05", True),
        ("york", "5", "6", False),
        ("harris", "1/2", ("1/9", {"options": {"control": "1/2"}}), True),
        ("harris", "1/9", ("1/9", {"options": {"control": "1/2"}}), False),
    ],
)
def test_points_share_bits(protocol, one, other, shared):
    space, first, end = reach(protocol, one)
    other_space, other_first, other_end = reach(protocol, other)
    assert (space == other_space and first < other_end and other_first < end) == shared


@pytest.mark.parametrize(("options", "bit"), [({}, 3), ({"first_contact": "high_bit"}, 12)])
def test_an_optrol_contact_is_counted_as_a_bit_of_its_words_value(options, bit):
    assert reach("optrol", "4/0.3", **options)[1] - reach("optrol", "4/0", **options)[1] == bit
