"""The order in which devices get the line, on a clock that the test owns."""

from dataclasses import replace
from functools import partial
from unittest.mock import patch

import pytest

from protocols import device_health
from protocols.device_health import State, Trigger
from protocols.driver import Master, Poll
from protocols.errors import NoReply
from protocols.line import Line
from protocols.scanner import Scanner
from protocols.standalone import MemoryHost
from tests.protocols.rig import device, point, port


class Bus(Master):
    """Each device has two polls. A dead one costs a second, and then the quiet time."""

    def __init__(self, names, dead, quiet):
        spec = port("modbus", *(device(name, "1") for name in names))
        super().__init__(spec, Line(spec.line), MemoryHost())
        self.dead, self.quiet, self.asked, self.seconds = dead, quiet, "", 0.0

    def monotonic(self):
        return self.seconds

    def polls(self):
        return [Poll(name, each, partial(self.ask, each.name), 600) for each in self.port.devices for name in "12"]

    def ask(self, name):
        self.asked += name
        self.seconds += 1 if name in self.dead else 0.01
        if name in self.dead:
            self.line.pause(self.quiet)
            raise NoReply("No reply")
        self.line.counters.frames_received += 1


@pytest.mark.parametrize("quiet", [0, 1])
def test_every_device_is_read_before_one_that_was_never_heard_is_tried_again(quiet):
    bus = Bus("abcd", dead="ac", quiet=quiet)
    with patch("protocols.line.line.time", bus):
        scanner = Scanner(bus, bus.monotonic)
        while len(bus.host.contacts) < 4:
            bus.seconds += max(scanner.wait(), 0)
            scanner.step()
    assert bus.asked[:10] == "abbcdd" + "ac" * 2
    assert "after 3 tries" in bus.host.contacts["a"].message


def test_the_table_in_the_text_is_the_table_in_the_code():
    header, *rows = [line.split() for line in device_health.__doc__.split("\n\n")[1].splitlines()]
    drawn = {
        State[name]: {Trigger[trigger]: State[to] for trigger, to in zip(header, cells, strict=True) if to != "-"}
        for name, *cells in rows
    }
    assert drawn == device_health.TRANSITIONS
    assert set(drawn) == set(State)


class Plant(Master):
    """Each point has a poll. A point or device whose name is in `dead` costs a second, and gives no reply."""

    def __init__(self, *devices, dead=(), seconds=0.0):
        spec = port("modbus", *devices)
        super().__init__(spec, Line(spec.line), MemoryHost())
        self.dead = set(dead)
        self.seconds = seconds
        self.asked = []
        self.scanner = Scanner(self, lambda: self.seconds)

    def polls(self):
        return [
            Poll(spec.name, owner, partial(self.ask, owner, spec), spec.period, [spec])
            for owner, spec in self.port.points()
        ]

    def ask(self, owner, spec):
        self.asked.append(spec.name)
        if self.dead & {owner.name, spec.name}:
            self.seconds += 1
            raise NoReply("No reply")
        self.line.counters.frames_received += 1
        self.host.readings([spec], [1])

    def run(self, seconds):
        """The names of the points that were asked for."""
        end = self.seconds + seconds
        self.asked = []
        while self.seconds + max(self.scanner.wait(), 0) < end:
            self.seconds += max(self.scanner.wait(), 0)
            self.scanner.step()
        self.seconds = max(self.seconds, end)
        return self.asked

    def edited(self, *devices):
        after = Plant(*devices, dead=self.dead, seconds=self.seconds)
        after.scanner.continue_from(self.scanner)
        return after


FLOW, LEVEL, SPEED = (point(name, "1", period=60) for name in ("flow", "level", "speed"))
METER = device("meter", "1", FLOW, LEVEL)
PUMP = device("pump", "2", SPEED)


def test_a_device_answers_from_its_first_reply_until_it_is_given_up_on():
    plant = Plant(METER)
    assert not plant.scanner.answers(METER.id)
    plant.run(1)
    assert plant.scanner.answers(METER.id)
    plant.dead.add("meter")
    assert plant.run(62.5) == ["flow", "flow", "flow", "level"]
    assert not plant.scanner.answers(METER.id)
    assert not plant.scanner.answers(PUMP.id)


def test_a_device_that_ignores_one_request_is_not_silent():
    plant = Plant(METER, dead={"flow"})
    assert plant.run(10) == ["flow", "flow", "flow", "level"]
    assert plant.scanner.answers(METER.id)
    assert list(plant.host.bad) == ["flow"]


def test_after_an_edit_unchanged_polls_keep_their_schedule_and_status():
    before = Plant(METER, PUMP)
    before.run(30)
    plant = before.edited(replace(METER, points=(FLOW, replace(LEVEL, address="2"))), PUMP)
    assert plant.host.contacts == {"meter": None, "pump": None}
    assert plant.scanner.scans == 1
    assert [entry.status.runs for entry in plant.scanner.entries] == [1, 0, 1]
    assert plant.run(29) == ["level"]
    assert plant.run(2) == ["flow", "speed"]


def test_after_an_edit_a_silent_device_keeps_its_back_off_and_its_new_points_are_bad():
    before = Plant(PUMP, dead={"pump"})
    before.run(23)
    plant = before.edited(replace(PUMP, points=(SPEED, FLOW)))
    assert isinstance(plant.host.contacts["pump"], NoReply)
    assert set(plant.host.bad) == {"speed", "flow"}
    assert plant.run(8) == []
    plant.dead.clear()
    assert set(plant.run(3)) == {"speed", "flow"}
    assert plant.scanner.answers(PUMP.id)


@pytest.mark.parametrize("change", [{"address": "3"}, {"options": {"max_registers": 10}}])
@pytest.mark.parametrize("dead", [(), ("pump",)])
def test_a_device_with_another_address_or_options_begins_afresh(change, dead):
    before = Plant(PUMP, dead=dead)
    before.run(23)
    plant = before.edited(replace(PUMP, **change))
    assert not plant.scanner.answers(PUMP.id)
    assert plant.host.contacts == {}
    assert plant.run(0.5) == ["speed"]
