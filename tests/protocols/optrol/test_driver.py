import pytest

from protocols.errors import SettingError
from protocols.optrol.driver import DRIVER
from protocols.optrol.wire import Wire
from protocols.specs import Role
from protocols.values import DataType, WordOrder
from tests.protocols.rig import device, point, port

MATRIX = {"analog_start": "1/6", "analog_words": 4, "control_start": "4/15", "control_words": 2}


def locate(address, options=None, role=Role.MASTER, **more):
    return DRIVER.locate(
        port("optrol", role=role), device("rtu", "12", options=options or {}), point("p", address, **more)
    )


def test_addresses_are_decoded_into_words():
    assert (locate("1/0").type, locate("1/0").meaning) == (DataType.UINT16, "Channel 1, point 0")
    assert (locate("5/0.3").type, locate("5/0.3").meaning) == (DataType.BOOL, "Channel 5, point 0, contact 3")
    assert locate(" 2 / F ").span == locate("2/15").span


def test_the_matrix_runs_on_to_the_next_channel_and_marks_inputs():
    assert locate("2/1", MATRIX).meaning == "Channel 2, point 1 (analog)"
    assert locate("5/0.1", MATRIX).meaning.endswith("(control)")
    assert [locate(address, MATRIX).writable for address in ("2/1", "5/0", "9/0")] == [False, True, True]


def test_only_a_host_may_have_a_word_both_whole_and_by_contact():
    assert locate("4/0").span[0] != locate("4/0.3").span[0]
    assert locate("4/0", role=Role.SLAVE).span == ("contacts", 1024, 1040)
    assert locate("4/0.3", role=Role.SLAVE).span == ("contacts", 1027, 1028)


@pytest.mark.parametrize(
    ("address", "more", "words"),
    [
        ("7", {}, "Give channel/point"),
        ("16/0", {}, "channels run from 0 to 15"),
        ("1/16", {}, "points run from 0 to 15"),
        ("1/0.16", {}, "contacts run from 0 to 15"),
        ("1/8", {"options": MATRIX}, "points 0 to 7 only"),
        ("1/0", {"type": DataType.FLOAT32}, "uint16 or int16"),
        ("1/0.1", {"type": DataType.INT16}, "A contact is bool"),
        ("1/0", {"order": WordOrder.BADC}, "cannot be swapped"),
        ("1/0", {"options": {"analog_words": 2}}, "both analog_start and analog_words"),
        ("1/0", {"options": {**MATRIX, "status_start": "5/0", "status_words": 1}}, "overlap the status words at 5/0"),
    ],
)
def test_a_bad_point_is_refused_with_the_rule(address, more, words):
    with pytest.raises(SettingError, match=words):
        locate(address, **more)


def test_units_run_from_0_to_31():
    assert [DRIVER.device_address(port("optrol"), device("d", unit)) for unit in ("0", " 031")] == ["0", "31"]
    for unit in ("32", "-1", "", "1/0"):
        with pytest.raises(SettingError, match="0 to 31"):
            DRIVER.device_address(port("optrol"), device("d", unit))


@pytest.mark.parametrize(("baud", "options", "rate"), [(600, {}, 600), (9600, {}, 1200), (600, {"bit_rate": 300}, 300)])
def test_line_time_follows_the_bit_rate_when_the_pipe_is_faster(baud, options, rate):
    wire = Wire(port("optrol", line={"baud": baud}, options=options))
    assert wire.bit_rate == rate
    assert wire.block_time(44) == pytest.approx(max(46 / rate, 60 / baud))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"options": {"carrier": "sampled", "bit_rate": 2400}}, "baud rate of 24000 or more, not 19200"),
        ({"options": {"carrier": "sampled", "sample_rate": 4800}}, "from 9600 to"),
        ({"options": {"bit_rate": 9600}}, "300, 600, 1200 or 2400"),
        ({"line": {"data_bits": 7}}, "8 data bits"),
    ],
)
def test_a_port_that_cannot_work_is_refused(more, words):
    with pytest.raises(SettingError, match=words):
        DRIVER.check(port("optrol", **more))
