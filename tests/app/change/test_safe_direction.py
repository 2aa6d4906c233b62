"""Off ends a hold, and opposed outputs break before they make."""

import pytest

from scada.controls import pulses
from scada.controls.models import Release
from scada.errors import Refusal
from tests.app.change.conftest import bus_port, output
from tests.plc import with_checksum
from tests.waiting import eventually

OPPOSED = output("up", "coil:0", lower_output="down"), output("down", "coil:1")


def test_a_lower_ends_a_raise_before_it_begins(engines, plc):
    engines.start(bus_port(plc.url, *OPPOSED))
    engines.pulse("plc.up")
    assert engines.pulse("plc.up", action="lower").state == "done"
    assert plc.writes == [("coil", 0, True), ("coil", 0, False), ("coil", 1, True)]


def test_an_output_that_was_turned_on_locally_is_turned_off_before_its_opposite(engines, plc):
    plc.coils[1] = True
    engines.start(bus_port(plc.url, *OPPOSED))
    assert engines.outcome(engines.issue("plc.up", True)).state == "done"
    assert plc.writes == [("coil", 1, False), ("coil", 0, True)]


def test_nothing_is_turned_on_if_its_opposite_cannot_be_turned_off(engines, plc):
    engines.start(bus_port(plc.url, *OPPOSED, timeout_ms=1000, quiet_ms=0))
    engines.pulse("plc.up")
    plc.before_reply = lambda function, address: function != 5
    lower = engines.pulse("plc.up", action="lower")
    assert lower.state == "failed"
    assert "could not be turned off" in lower.cause
    assert ("coil", 1, True) not in plc.writes
    plc.before_reply = lambda *_: None


def test_a_word_that_would_turn_on_both_is_refused(engines, plc):
    bits = output("up", "holding:0.0", lower_output="down"), output("down", "holding:0.1")
    engines.load(bus_port(plc.url, *bits, output("word", "holding:0")))
    with pytest.raises(Refusal, match="they are opposed"):
        engines.issue("plc.word", 3)


def test_one_frame_of_a_remote_master_breaks_before_it_makes(engines, plc, rig):
    master = rig.pty()
    served = [output(name, f"coil:{at}", source=f"plant.plc.{name}") for at, name in enumerate(("forward", "reverse"))]
    slave = {"name": "scada", "protocol": "modbus", "role": "slave", "url": master.path}
    slave["devices"] = [{"name": "served", "address": 1, "points": served}]
    plc.coils[1] = True
    engines.start(bus_port(plc.url, output("forward", "coil:0"), output("reverse", "coil:1")), slave)
    engines.await_value("served.reverse", True)
    master.write(with_checksum(bytes.fromhex("01 0f 0000 0002 01 01")))
    eventually(lambda: len(plc.writes) == 2)
    assert plc.writes == [("coil", 1, False), ("coil", 0, True)]


@pytest.mark.parametrize("name", ["plc.jog", "memory.jog"])
def test_off_ends_a_hold_whose_key_is_still_down(engines, plc, name):
    memory = [{"name": "jog", "type": "bool", "value": 0, "writable": True}]
    engines.start(bus_port(plc.url, output("jog", "coil:0")), memory=memory)
    hold = engines.issue(name, action="hold")
    eventually(lambda: pulses.keep_holding(hold) and engines.reading(name).value)
    stop = engines.issue(name, False)
    eventually(lambda: not pulses.keep_holding(hold))
    assert engines.outcome(stop).state == "done"
    engines.await_value(name, False)
    eventually(lambda: not Release.objects.exists())
