import pytest

from protocols.errors import Refused
from protocols.host import Pulse
from tests.protocols.harris.ends import ASSUMED, Served, frame
from tests.protocols.rig import device, point

ARM, OPERATE = "45 06 01 05", "45 07 01 3A"
BOTH_UNITS = "45 08 02 05 21 00 00 00 00"
ACK = frame("05")


@pytest.fixture
def rtu():
    return Served(
        point("breaker", "1/2", writable=True),
        point("remote", "1/3", writable=True, options={"control": "1/20", "trip_state": 1}),
        point("door", "1/4"),
        point("unit1", "2/0", writable=True),
        point("unit2", "2/1", writable=True),
        point("target", "3/0", writable=True),
        others=[device("six", "6")],
        options=ASSUMED,
    )


def test_a_retransmitted_operate_does_not_act_twice(rtu):
    rtu.ask(ARM)
    assert [rtu.ask(OPERATE), rtu.ask(OPERATE), rtu.code] == [ACK, None, 4]
    assert list(rtu.host.requests) == [("breaker", True)]


@pytest.mark.parametrize(
    "between",
    [frame("45 03"), frame("46 03"), frame("49 03"), frame("45 06 01 04"), frame("45 06 01 08"), b"\x45\x03\x00"],
)
def test_any_other_message_ends_an_arm(rtu, between):
    rtu.ask(ARM)
    rtu.send(between)
    assert (rtu.ask(OPERATE), rtu.code, list(rtu.host.requests)) == (None, 4, [])


def test_one_client_cannot_operate_what_another_armed(rtu):
    rtu.ask(ARM, peer="127.0.0.1:1")
    assert (rtu.ask(OPERATE, peer="127.0.0.1:2"), rtu.code) == (None, 4)


@pytest.mark.parametrize(("seconds", "reply", "code"), [(4.9, ACK, 0), (5.1, None, 2)])
def test_an_arm_times_out(rtu, seconds, reply, code):
    rtu.ask(ARM)
    rtu.wait(seconds)
    assert (rtu.ask(OPERATE), rtu.code, len(rtu.host.requests)) == (reply, code, int(not code))


@pytest.mark.parametrize("text", ["45 06 01 09", "45 06 01 07", "45 06 03 01", "45 06 09 01", "45 09 01 02 00 01"])
def test_only_a_writable_point_of_the_right_kind_can_be_armed(rtu, text):
    assert (rtu.ask(text), rtu.code) == (None, 1)


def test_a_tag_out_stops_an_operate_that_was_armed_before_it_and_any_new_arm(rtu):
    rtu.ask(ARM)
    rtu.host.blocked["breaker"] = "Tagged out for cleaning"
    assert [rtu.ask(OPERATE), rtu.code, rtu.ask(ARM), rtu.code] == [None, 1, None, 1]
    assert "breaker: Tagged out for cleaning" in rtu.slave.table.present.describe()
    assert not rtu.host.requests


def test_an_arm_that_was_refused_arms_nothing(rtu):
    rtu.host.blocked["breaker"] = "Tagged out for cleaning"
    assert rtu.ask(ARM) is None
    rtu.host.blocked.clear()
    assert (rtu.ask(OPERATE), rtu.code, list(rtu.host.requests)) == (None, 4, [])


def test_a_control_may_have_its_own_address_and_polarity(rtu):
    rtu.ask("45 06 01 29")
    rtu.ask("45 07 01 16")
    assert list(rtu.host.requests) == [("remote", False)]


def test_a_setpoint_is_operated_with_the_value_armed(rtu):
    assert rtu.ask("45 09 03 00 13 12") == frame("05 03 00 13 12")
    assert (rtu.ask("45 0A 03 3F 2C 2C"), rtu.code) == (None, 4)
    rtu.ask("45 09 03 00 13 12")
    assert rtu.ask("45 0A 03 3F 2C 2D") == ACK
    assert list(rtu.host.requests) == [("target", 1234)]


def test_raise_lower_moves_each_point_once_and_is_announced(rtu):
    assert [rtu.ask(BOTH_UNITS), rtu.ask(BOTH_UNITS), rtu.ask(BOTH_UNITS)] == [ACK] * 3
    assert list(rtu.host.requests) == [("unit1", Pulse("raise", 500)), ("unit2", Pulse("lower", 100))]
    assert rtu.events("raise_lower")[0].text == "Raise/lower from the master: raise unit1 for 500 ms"


def test_the_same_pulse_after_a_pause_or_a_poll_is_a_new_one(rtu):
    rtu.ask(BOTH_UNITS)
    rtu.wait(2)
    rtu.ask(BOTH_UNITS)
    rtu.ask("45 03")
    rtu.ask(BOTH_UNITS)
    assert len(rtu.host.requests) == 6


def test_one_refused_point_stops_the_whole_raise_lower(rtu):
    rtu.host.blocked["unit2"] = "Tagged out"
    assert (rtu.ask(BOTH_UNITS), rtu.code, list(rtu.host.requests)) == (None, 1, [])


def test_a_raise_lower_that_half_happened_is_not_done_again(rtu):
    def accept_only_the_first(point, demand, origin):
        if point.name == "unit2":
            raise Refused("The queue is full")
        rtu.host.requests.append(origin)

    rtu.host.request_write = accept_only_the_first
    assert [rtu.ask(BOTH_UNITS), rtu.ask(BOTH_UNITS), rtu.code] == [None, None, 1]
    assert list(rtu.host.requests) == ["Harris master on port, RTU 5"]


def test_controls_are_never_taken_from_a_broadcast(rtu):
    for text in ("40 06 01 05", "40 07 01 3A", "40 08 02 05 00 00 00 00 00"):
        assert (rtu.ask(text), rtu.code) == (None, 3)
    assert not rtu.host.requests
