"""Releases, then people, then machines and polls, each sure of a share."""

import time
from collections import Counter

import pytest

from scada.accounts.actor import Actor
from scada.controls import operations
from scada.controls.request import ControlRequest
from scada.engine.turns import Turns, Work
from tests.app.change.conftest import bus_port, output
from tests.waiting import eventually


def shares(**ready):
    turns, given = Turns(), Counter()
    for _ in range(3000):
        work = turns.choose(**ready)
        turns.spent(work, 0.1)
        given[work] += 1 / 3000
    return given


@pytest.mark.parametrize(
    ("people", "machines", "expected"),
    [
        (False, True, {Work.MACHINES: 1 / 2, Work.POLLS: 1 / 2}),
        (True, False, {Work.PEOPLE: 2 / 3, Work.POLLS: 1 / 3}),
        (True, True, {Work.PEOPLE: 2 / 3, Work.MACHINES: 1 / 6, Work.POLLS: 1 / 6}),
    ],
)
def test_no_kind_of_work_starves_another(people, machines, expected):
    assert shares(people=people, machines=machines, polls=True) == pytest.approx(expected, abs=0.01)


def test_a_persons_off_never_waits_for_its_turn():
    assert shares(people=True, machines=True, polls=True, urgent=True) == pytest.approx({Work.PEOPLE: 1})


def test_polls_and_releases_pass_a_queue_of_a_remote_masters_writes(engines, plc):
    level = {"name": "level", "address": "holding:900"}
    engines.start(bus_port(plc.url, level, output("setpoint", "holding:0"), output("jog", "coil:0")))
    engines.pulse("plc.jog", 1500)
    plc.before_reply = lambda function, address: time.sleep(0.5 if function == 6 else 0)
    for value in range(1, 31):
        operations.issue(Actor("a PLC", "a test", None), ControlRequest(point="plant.plc.setpoint", value=value))
    written_before = len(plc.writes)
    plc.registers[900] = 99
    engines.await_value("plc.level", 99)
    eventually(lambda: not plc.coils[0])
    assert len(plc.writes) - written_before < 8
