"""Every pulse ends, where it began, whatever is edited, stopped or stalled meanwhile."""

import logging
from threading import Event

import pytest

from scada.controls import pulses, stuck
from scada.controls.models import Release
from scada.errors import Refusal
from scada.plant.models import Device
from tests.app.change.conftest import bus_port, database_locked, output
from tests.plc import Plc
from tests.waiting import eventually

JOG = output("jog", "coil:0")
ON, OFF = ("coil", 0, True), ("coil", 0, False)


def await_release(plc):
    eventually(lambda: OFF in plc.writes, what=lambda: plc.writes)
    eventually(lambda: not Release.objects.exists())


def test_a_stop_ends_a_pulse_though_a_silent_neighbour_has_the_line(engines, plc):
    engines.start(bus_port(plc.url, JOG, neighbour=True, timeout_ms=1500))
    assert engines.pulse("plc.jog").state == "done"
    engines.stop()
    assert plc.writes == [ON, OFF]
    assert not Release.objects.exists()
    assert not engines.worker.left_outputs_on


@pytest.mark.parametrize("edit", [{"enabled": False}, {"line": {"baud": 9600}}, {"role": "slave"}], ids=str)
def test_a_port_ends_its_pulses_before_it_closes_its_line(engines, plc, edit):
    engines.start(bus_port(plc.url, JOG))
    engines.pulse("plc.jog")
    engines.edit_port(**edit)
    await_release(plc)
    assert plc.writes == [ON, OFF]


def test_a_stop_names_the_output_that_it_could_not_turn_off(engines, plc, caplog):
    engines.start(bus_port(plc.url, JOG, timeout_ms=1000, quiet_ms=0))
    engines.pulse("plc.jog")
    plc.silent = True
    with caplog.at_level(logging.ERROR):
        engines.stop()
    assert engines.worker.left_outputs_on
    assert "plant.plc.jog (coil:0 of device 1" in caplog.text
    plc.silent = False
    engines.start()
    await_release(plc)


def move_point(engines, elsewhere):
    engines.edit_point("plc.jog", address="coil:5")


def move_device(engines, elsewhere):
    device = Device.objects.get(name="plc")
    device.address = "7"
    device.save()


def move_port(engines, elsewhere):
    engines.edit_port(url=elsewhere.url)


def forbid_writes(engines, elsewhere):
    engines.edit_point("plc.jog", writable=False)
    engines.edit_port(read_only=True)


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.parametrize("edit", [move_point, move_device, move_port, forbid_writes])
def test_an_owed_release_goes_where_the_start_went(engines, plc, rig, edit, restarted):
    elsewhere = Plc(rig)
    engines.start(bus_port(plc.url, JOG, timeout_ms=700, quiet_ms=0))
    plc.before_reply = lambda function, address: setattr(plc, "silent", function == 5)
    engines.pulse("plc.jog", 100)
    plc.before_reply = lambda *_: None
    edit(engines, elsewhere)
    if restarted:
        engines.stop()
        engines.start()
    ignored = plc.ignored
    eventually(lambda: plc.ignored >= ignored + 3)  # By now the port runs under the new settings.
    plc.silent = False
    await_release(plc)
    assert set(plc.writes) == {ON, OFF}
    assert elsewhere.writes == []


def test_a_pulse_ends_while_the_database_is_locked_and_another_control_waits(engines, plc):
    engines.start(bus_port(plc.url, JOG, output("speed", "holding:7")))
    engines.pulse("plc.jog", 3000)
    polling, locked = Event(), Event()
    plc.before_reply = lambda *_: (polling.set(), locked.wait(20))
    assert polling.wait(20)
    waiting = engines.issue("plc.speed", 5)
    with database_locked():
        locked.set()
        eventually(lambda: OFF in plc.writes, 8)
        assert plc.writes == [ON, OFF]
    assert engines.outcome(waiting).state == "done"


def test_a_coil_that_follows_a_held_key_goes_off_while_the_database_is_locked(engines, plc):
    follower = {"name": "belt", "address": "coil:0", "source": "plant.memory.jog"}
    engines.start(bus_port(plc.url, follower), memory=[{"name": "jog", "type": "bool", "value": 0, "writable": True}])
    engines.await_value("plc.belt", False)
    hold = engines.issue("memory.jog", action="hold")
    eventually(lambda: pulses.keep_holding(hold) and plc.coils[0])
    with database_locked():
        eventually(lambda: not plc.coils[0], 8)


def test_an_engineer_may_dismiss_an_output_only_once_it_is_overdue(engines, plc):
    engines.start(bus_port(plc.url, JOG, timeout_ms=700, quiet_ms=0))
    engines.pulse("plc.jog")
    release = Release.objects.get()
    with pytest.raises(Refusal, match="not overdue"):
        stuck.dismiss(engines.actor, release.pk)
    plc.silent = True
    pulses.let_go(release.control)
    eventually(lambda: pulses.overdue().exists())
    stuck.dismiss(engines.actor, release.pk)
    assert any("release dismissed" in entry for entry in engines.journal())
    (runner,) = engines.worker._runners.values()
    eventually(lambda: not runner.wire.releases)
