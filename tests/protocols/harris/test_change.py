"""What each role owes the other, across lost frames, edits and restarts."""

from contextlib import suppress
from dataclasses import replace

import pytest

from protocols.errors import NoReply
from protocols.harris.master import HarrisMaster
from protocols.harris.slave import HarrisSlave
from protocols.host import Sample
from protocols.specs import CommandMode, CommandSpec
from tests.protocols.editing import INSTANT, Edited, with_first_device
from tests.protocols.harris.ends import ASSUMED, Served, frame, served
from tests.protocols.rig import device, point, port

SYNC = CommandSpec("sync", period=86_400, options={"action": "time_sync"})
FREEZE = CommandSpec("freeze", period=86_400, options={"action": "freeze_interval", "minutes": 15})
ARM, OPERATE = "45 06 01 05", "45 07 01 3A"


class Rtu(Edited):
    """It has just restarted. Each op code in `lose` is lost once."""

    def __init__(self, *lose, commands=(SYNC, FREEZE)):
        self.flag = 2
        self.lose = list(lose)
        self.obeyed = []
        self.changes = []
        options = {"ports": ["status"], "time_adjust_ms": 0}
        rtu = device("rtu", "5", point("breaker", "0/0"), commands=commands, options=options)
        super().__init__(port("harris", rtu, line=INSTANT, options=ASSUMED), self._answer)

    def _build(self, changes):
        self.spec = with_first_device(self.spec, **changes)
        self.master = HarrisMaster(self.spec, self.line, self.host, lambda: self.host.seconds)
        self.polls = self.master.polls()

    def _answer(self, request):
        op = request[1]
        if op in self.lose:
            return self.lose.remove(op)
        if op in (0x0B, 0x11, 0x18):
            self.obeyed.append(op)
        if op == 0x0B:
            self.flag = 0
        bodies = {3: [len(self.changes), self.flag], 5: [0] * 6 + [self.flag], 0x11: [0]}
        bodies[4] = [*(character for change in self.changes for character in change), self.flag]
        if op in (4, 5):
            self.changes = []
        return frame(bytes([request[0] & 63, *bodies.get(op, [])]).hex())

    def scan(self, after=0):
        self.host.seconds += after
        self.run("Status")
        with suppress(NoReply):
            self.run("Power-fail recovery")


@pytest.mark.parametrize("lost", [0x0B, 0x11, 0x18])
@pytest.mark.parametrize("between", ["scan", "edit", "restart"])
def test_each_frame_of_a_recovery_is_repeated_until_it_is_acknowledged(lost, between):
    rtu = Rtu(lost)
    rtu.scan()
    getattr(rtu, between)()
    rtu.scan(after=2)
    rtu.scan(after=100)
    assert sorted(rtu.obeyed) == [0x0B, 0x11, 0x18]
    assert len([event for event in rtu.host.events if event.kind == "control"]) == 4


def test_a_duty_that_keeps_failing_is_shown_tried_ever_less_often_and_holds_up_no_other():
    rtu = Rtu(*[0x11] * 100)
    for _ in range(20):
        rtu.scan(after=1)
    assert (rtu.obeyed, 100 - len(rtu.lose)) == ([0x0B, 0x18], 4)
    assert rtu.host.facts["rtu"]["Not acknowledged yet"] == "Time sync"


@pytest.mark.parametrize(
    ("command", "obeyed"),
    [
        (FREEZE, [0x18]),
        (replace(FREEZE, mode=CommandMode.ON_DEMAND), []),
        (replace(FREEZE, options={"action": "freeze_interval", "minutes": 0}), []),
    ],
)
def test_a_lost_command_is_repeated_only_if_it_is_a_scheduled_setting(command, obeyed):
    rtu = Rtu(0x18, commands=(command,))
    rtu.flag = 0
    with pytest.raises(NoReply):
        rtu.run("freeze")
    rtu.scan(after=2)
    assert rtu.obeyed == obeyed


@pytest.mark.parametrize("how", ["edit", "restart"])
@pytest.mark.parametrize("changes", [{"address": "6"}, {"commands": ()}])
def test_a_duty_ends_with_its_address_or_its_command(how, changes):
    rtu = Rtu(0x11)
    rtu.scan()
    getattr(rtu, how)(**changes)
    rtu.scan(after=2)
    assert rtu.obeyed == [0x0B]


def test_a_breaker_that_closed_and_tripped_during_an_edit_is_seen_to_have():
    rtu = Rtu()
    rtu.flag = 0
    rtu.scan()
    rtu.changes = [(1, 0), (0, 0)]
    rtu.edit()
    rtu.scan()
    assert rtu.host.history("breaker") == [False, True, False, False]


def substation(**options):
    points = served("kwh", "0/0"), served("breaker", "1/2", writable=True), point("unit", "2/0", writable=True)
    ports = ["accumulator12", "status", "raise_lower"]
    rtu = Served(*points, ports=ports, values={"kwh": 100, "breaker": False}, options=ASSUMED | options)
    rtu.ask("45 0B")
    return rtu


def edit(rtu, **changes):
    earlier = rtu.slave
    rtu.host.states.clear()
    rtu.spec = with_first_device(rtu.spec, **changes)
    rtu.slave = HarrisSlave(rtu.spec, rtu.host, rtu.clock.monotonic)
    rtu.slave.continue_from(earlier)


def restart(rtu, **changes):
    rtu.spec = with_first_device(rtu.spec, **changes)
    rtu.restart()


def meter_reading(rtu, count=1):
    """The last value, and whether its port is offline."""
    reply = rtu.ask(f"45 00 {count:02x}")
    return reply[-4] << 6 | reply[-3], bool(reply[-2] & 1)


@pytest.mark.parametrize("freezes_before", [0, 1])
def test_a_missed_freeze_keeps_its_port_offline_until_the_next(freezes_before):
    rtu = substation()
    rtu.ask("45 18 01")
    rtu.wait(30 * freezes_before)
    rtu.set("kwh", 200)
    rtu.clock.advance(70)
    for _ in range(2):
        rtu.restart()
        assert meter_reading(rtu)[1]
    rtu.wait(60)
    assert meter_reading(rtu) == (200, False)


def test_state_of_format_version_1_is_served_until_a_freeze_is_missed():
    rtu = substation()
    state = {"clock_offset_ms": 0, "minutes": 1, "last": "2026-06-01T12:00:00+00:00", "frozen": {"0/0": [7, True]}}
    for seconds, offline in ((0, False), (40, True)):
        rtu.host.save_state(rtu.spec.devices[0], "freeze", state)
        rtu.clock.advance(seconds)
        rtu.restart()
        assert meter_reading(rtu) == (7, offline)


def test_a_boundary_that_falls_in_an_edit_is_frozen():
    rtu = substation()
    rtu.ask("45 18 01")
    rtu.clock.advance(30.2)
    edit(rtu)
    rtu.slave.tick()
    rtu.set("kwh", 200)
    assert (meter_reading(rtu), [record.value for record in rtu.host.records]) == ((100, False), [100])


@pytest.mark.parametrize("how", [edit, restart])
def test_a_frozen_value_stays_with_its_point(how):
    rtu = substation()
    rtu.ask("45 18 00")
    rtu.host.samples |= {"kwh": Sample(200, True), "other": Sample(5, True)}
    moved = replace(rtu.spec.devices[0].points[0], address="0/1")
    how(rtu, points=(served("other", "0/0"), moved))
    assert (meter_reading(rtu, 1), meter_reading(rtu, 2)[0]) == ((0, True), 100)


def test_a_value_frozen_from_another_source_is_not_served_as_good():
    rtu = substation()
    rtu.ask("45 18 00")
    rtu.slave.repointed(rtu.spec.devices[0].points[:1])
    assert meter_reading(rtu) == (100, True)


@pytest.mark.parametrize("how", [edit, restart])
def test_another_address_starts_afresh(how):
    rtu = substation()
    rtu.ask("45 18 00")
    rtu.set("kwh", 9)
    how(rtu, address="6")
    assert rtu.ask("46 00 01") == frame("06 00 02 00 09 02")


def test_queued_changes_and_the_reset_flag_outlive_an_edit():
    rtu = substation()
    rtu.set("breaker", True)
    rtu.set("breaker", False)
    edit(rtu)
    assert rtu.ask("45 03") == frame("05 02 00")
    assert len(rtu.events("power_fail")) == 2


def test_moving_a_state_raises_the_power_fail_flag():
    rtu = substation()
    edit(rtu, points=(replace(rtu.spec.devices[0].points[1], address="1/3"),))
    assert rtu.ask("45 03") == frame("05 00 02")
    assert [event.data["active"] for event in rtu.events("power_fail")] == [True, False, True]


@pytest.mark.parametrize("how", [edit, restart, lambda rtu: rtu.slave.repointed(rtu.spec.devices[0].points[1:2])])
def test_an_arm_does_not_outlive_an_edit(how):
    rtu = substation()
    assert rtu.ask(ARM) == frame("05 01 05")
    how(rtu)
    assert (rtu.ask(OPERATE), rtu.code, list(rtu.host.requests)) == (None, 4, [])


@pytest.mark.parametrize("how", [edit, restart])
def test_a_retransmitted_raise_does_not_act_again(how):
    rtu = substation()
    rtu.ask("45 08 02 05 00 00 00 00 00")
    how(rtu)
    assert rtu.ask("45 08 02 05 00 00 00 00 00") == frame("05")
    assert len(rtu.host.requests) == 1


def test_the_pulses_of_one_message_are_asked_for_together():
    rtu = Served(
        point("a", "0/0", writable=True), point("b", "0/1", writable=True), ports=["raise_lower"], options=ASSUMED
    )
    frames = []
    rtu.host.request_all = lambda demands, _: frames.append([(each.name, pulse.direction) for each, pulse in demands])
    assert rtu.ask("45 08 00 05 25 00 00 00 00") == frame("05")
    assert frames == [[("a", "raise"), ("b", "lower")]]
