"""The master against scripted bytes, over a pty."""

import pytest

from protocols.errors import DeviceError, NoReply, Refused
from protocols.host import Pulse
from protocols.specs import CommandSpec
from protocols.standalone import MemoryHost
from tests.protocols.harris.ends import ASSUMED, Clock, frame, ops, scripted
from tests.protocols.rig import point

ALL_OFF = "05 00 00 00 00 00 00 00"
BREAKER = point("breaker", "1/2", writable=True, options={"trip_state": 0})
UNIT = point("unit", "2/1", writable=True)
TARGET = point("target", "3/0", writable=True)


def acting(polling):
    marks = []
    polling.line.guard = marks.append
    return marks


@pytest.mark.parametrize(
    ("options", "value", "arm", "operate"),
    [
        ({"trip_state": 0}, False, "01 04", "01 3B"),
        ({"trip_state": 1}, False, "01 05", "01 3A"),
        ({"trip_state": 1}, True, "01 04", "01 3B"),
        ({"trip_state": 0, "control": "1/31"}, True, "01 3F", "01 00"),
    ],
)
def test_0_trips_and_1_closes_whatever_the_wire_calls_them(rig, options, value, arm, operate):
    breaker = point("breaker", "1/2", writable=True, options=options)
    polling, rtu = scripted(rig, {f"45 06 {arm}": [f"05 {arm}"], f"45 07 {operate}": ["05"]}, breaker)
    marks = acting(polling)
    polling.master.write(rtu, breaker, value)
    assert (ops(polling), marks) == ([6, 7], [False, True])


def test_nothing_is_sent_on_a_guess(rig):
    breaker = point("breaker", "1/2", writable=True)
    polling, rtu = scripted(rig, {}, breaker, UNIT, TARGET, device_options={"time_sync": "plain"})
    master = polling.master
    for control, words in [
        (lambda: master.write(rtu, breaker, False), "trip_state"),
        (lambda: master.write(rtu, TARGET, 1), "assumed_layouts"),
        (lambda: master.pulse(rtu, UNIT, Pulse("raise", 500)), "assumed_layouts"),
        (lambda: master.act(rtu, "freeze_interval", 15), "assumed_layouts"),
        (lambda: master.act(rtu, "time_sync", None), "assumed_layouts"),
    ]:
        with pytest.raises(Refused) as refused:
            control()
        assert words in refused.value.describe()
    assert not polling.sent


def test_a_wrong_echo_is_not_operated(rig):
    polling, rtu = scripted(rig, {"45 06 01 05": ["05 01 07"]}, BREAKER)
    with pytest.raises(DeviceError, match="no operate was sent"):
        polling.master.write(rtu, BREAKER, True)
    assert ops(polling) == [6]


def test_unanswered_controls_are_not_repeated(rig):
    polling, rtu = scripted(rig, {"45 06 01 05": ["05 01 05"]}, BREAKER, UNIT, options=ASSUMED)
    marks = acting(polling)
    for value in (False, True):
        with pytest.raises(NoReply) as silence:
            polling.master.write(rtu, BREAKER, value)
    with pytest.raises(NoReply):
        polling.master.pulse(rtu, UNIT, Pulse("raise", 500))
    assert (ops(polling), marks, silence.value.code) == ([6, 6, 7, 8], [False, False, True, True], 8)
    assert not polling.host.events


def test_assumed_controls(rig):
    script = {
        "45 09 03 00 13 12": ["05 03 00 13 12"],
        "45 0A 03 3F 2C 2D": ["05"],
        "45 08 02 00 25 00 00 00 00": ["05"],
        "45 17 07 00 1E": ["05"],
        "45 18 0F": ["05"],
    }
    more = {"options": ASSUMED, "time_zone": "America/Chicago", "host": MemoryHost(Clock())}
    polling, rtu = scripted(rig, script, UNIT, TARGET, device_options={"time_sync": "plain"}, **more)
    polling.master.write(rtu, TARGET, 1234)
    polling.master.pulse(rtu, UNIT, Pulse("lower", 500))
    polling.master.act(rtu, "time_sync", None)
    polling.master.act(rtu, "freeze_interval", 15)
    assert polling.sent == list(map(frame, script))
    assert [event.kind for event in polling.host.events] == ["raise_lower", "time_sync", "freeze_interval"]
    facts = polling.host.facts["rtu"]
    assert (facts["Freeze interval"], f"{facts['Next freeze']:%H:%M:%S}") == ("Every 15 minutes", "12:15:00")


def changing(rig, dumps, **more):
    script = {"45 03": ["05 00 00", "05 01 00", "05 00 00"], "45 05 20": [ALL_OFF], "45 04 01": dumps, **more}
    return scripted(rig, script, BREAKER)


def test_a_lost_change_dump_is_asked_for_again_at_once(rig):
    polling, _ = changing(rig, [None, "05 03 02 00"])
    polling.until(lambda: polling.host.values.get("breaker"))
    assert ops(polling) == [3, 5, 3, 4, 4]


def test_a_lost_change_dump_that_cannot_be_repeated_is_made_up_for_by_a_full_dump(rig):
    polling, rtu = changing(rig, [None], **{"45 0C": ["05" + "00" * 7]})
    polling.until(lambda: 4 in ops(polling))
    polling.master.act(rtu, "port_scan", None)
    polling.until(lambda: len(polling.sent) >= 6)
    assert ops(polling) == [3, 5, 3, 4, 12, 5]


def test_changes_marked_message_fail_are_not_believed(rig):
    polling, _ = changing(rig, ["05 03 02 04"])
    polling.until(lambda: len(polling.sent) >= 5)
    assert (ops(polling), polling.host.values) == ([3, 5, 3, 4, 5], {"breaker": False})


@pytest.mark.parametrize("check", ["05 3F 00", "05 00 02"], ids=["overflow", "power fail"])
def test_a_full_dump_follows(rig, check):
    script = {"45 03": ["05 00 00", "05 00 00", check, "05 00 00"], "45 05 20": [ALL_OFF, "05 04" + "00" * 6]}
    polling, _ = scripted(rig, script, BREAKER)
    polling.until(lambda: polling.host.values.get("breaker"))
    assert ops(polling) == [3, 5, 3, 3, 5]


def test_an_offline_status_port_is_bad_until_it_has_been_dumped_again(rig):
    script = {"45 03": ["05 00 00", "05 00 01", "05 00 00"], "45 05 20": [ALL_OFF], "45 0C": ["05 00 01" + "00" * 5]}
    polling, _ = scripted(rig, script, BREAKER)
    polling.until(lambda: polling.host.bad)
    assert "port 1 offline" in polling.host.bad["breaker"]
    polling.until(lambda: not polling.host.bad)
    assert ops(polling) == [3, 5, 3, 12, 3, 5]


def test_slow_ports_get_a_dump_of_their_own(rig):
    script = {"45 00 01 00": ["05 00 00 00 07 00"], "45 00 00 02": ["05 00 00 00 00 3F 3F 00"]}
    polling, _ = scripted(rig, script, point("mw", "0/0"), point("kwh", "4/1", period=900))
    polling.until(lambda: len(polling.sent) >= 5)
    assert (polling.host.values, polling.sent.count(frame("45 00 00 02"))) == ({"mw": 7, "kwh": 4095}, 1)


SCHEDULE = (CommandSpec("freeze", period=3600, options={"action": "freeze_interval", "minutes": 15}),)


def test_after_a_power_fail_the_flag_is_reset_and_the_schedule_sent_again_with_leave(rig):
    script = {"45 03": ["05 00 00", "05 00 00", "05 00 02", "05 00 00"], "45 0B": ["05"], "45 18 0F": ["05"]}
    polling, _ = scripted(rig, script, commands=SCHEDULE, options=ASSUMED, device_options={"reset_power_fail": True})
    polling.until(lambda: ops(polling).count(0x18) == 2)
    assert [op for op in ops(polling) if op != 3] == [0x18, 0x0B, 0x18]
    cleared = [event.text for event in polling.host.events if event.kind == "control"]
    assert cleared == ["Freeze interval: every 15 minutes", "Power-fail reset", "Freeze interval: every 15 minutes"]


def test_without_leave_nothing_scheduled_is_sent(rig):
    host = MemoryHost()
    host.blocked["rtu"] = "Tagged out"
    more = {"commands": SCHEDULE, "options": ASSUMED, "device_options": {"reset_power_fail": True}, "host": host}
    polling, _ = scripted(rig, {"45 03": ["05 00 02"]}, **more)
    polling.until(lambda: len(polling.sent) >= 5)
    assert (set(ops(polling)), [event.kind for event in host.events]) == ({3}, ["power_fail"])
