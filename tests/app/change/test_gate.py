"""What is checked just before the frame that acts, and what is said of the outcome."""

from contextlib import closing

import pytest
from django.db import connection

from protocols.modbus.master import ModbusMaster
from scada.controls.models import Release
from scada.errors import Refusal
from tests.app.change.conftest import bus_port, output
from tests.protocols.rig import device, port
from tests.waiting import eventually

BLOCKS = {
    "Hands in the machine": lambda engines, name: engines.tag_out(name),
    "read-only": lambda engines, name: engines.edit_port(read_only=True),
    "off scan": lambda engines, name: engines.edit_port(enabled=False),
    "configuration changed": lambda engines, name: engines.edit_point(name, writable=False),
}


@pytest.mark.parametrize("cause", BLOCKS)
def test_a_block_between_the_read_of_a_word_and_its_write_stops_the_write(engines, plc, cause):
    engines.start(bus_port(plc.url, output("run", "holding:4.2"), poll=3600, timeout_ms=9000))
    engines.await_value("plc.run", False)

    def block(*_):
        plc.before_reply = lambda *_: None
        with closing(connection):
            BLOCKS[cause](engines, "plc.run")

    plc.before_reply = block
    control = engines.outcome(engines.issue("plc.run", True))
    assert (control.state, plc.writes) == ("failed", [])
    assert cause in control.cause


@pytest.mark.parametrize("cause", BLOCKS)
def test_a_block_during_a_york_dialogue_stops_the_start(engines, rig, cause):
    simulation, url = rig.simulate(port("york", device("chiller", "1")))
    options = {"dialogue_confirmed": True, "writes_enabled": True}
    chiller = {"name": "chiller", "address": 1, "points": [output("run", 5)]}
    engines.start(
        {"name": "bus", "protocol": "york", "url": url, "poll": 3600, "options": options, "devices": [chiller]}
    )
    eventually(lambda: engines.reading("chiller.run").good, 30)
    typed = []

    def block_at_the_page(trace):
        if trace.sent:
            return
        typed.append(trace.data.strip())
        if typed.count(b"f02s01p05") == 1 and typed[-1] == b"f02s01p05":
            with closing(connection):
                BLOCKS[cause](engines, "chiller.run")

    simulation.line.tap = block_at_the_page
    control = engines.outcome(engines.issue("chiller.run", 0))
    assert b"f02s01p05" in typed
    assert b"e0e" not in typed
    assert control.state == "failed"


SHARED_BITS = {
    "modbus": ("1", "holding:4", "holding:4.3", "holding:4.4"),
    "optrol": ("12", "5/0", "5/0.3", "5/0.4"),
}


@pytest.mark.parametrize("protocol", SHARED_BITS)
@pytest.mark.parametrize(("tagged", "asked"), [("pump", "word"), ("word", "pump"), ("pump", "twin.pump")])
def test_a_tag_out_covers_every_write_that_reaches_its_bits(engines, protocol, tagged, asked):
    address, word, pump, fan = SHARED_BITS[protocol]
    points = [output("word", word), output("pump", pump), output("fan", fan)]
    wire = {"protocol": protocol, "url": "socket://127.0.0.1:9"}
    engines.load(
        {"name": "bus", **wire, "devices": [{"name": "rtu", "address": address, "points": points}]},
        {"name": "twin", **wire, "devices": [{"name": "twin", "address": address, "points": points}]},
    )
    engines.tag_out(f"rtu.{tagged}")
    with pytest.raises(Refusal, match="Hands in the machine"):
        engines.issue(asked if "." in asked else f"rtu.{asked}", 1)
    if tagged == "pump":
        assert "No engine is running" in engines.issue("rtu.fan", 1).cause


def test_a_tag_out_stays_on_the_equipment_when_its_point_is_moved(engines, plc):
    engines.load(bus_port(plc.url, output("pump", "coil:0"), output("spare", "coil:1")))
    engines.tag_out("plc.pump")
    engines.edit_point("plc.pump", address="coil:9")
    engines.edit_point("plc.spare", address="coil:0")
    for name in ("plc.pump", "plc.spare"):
        with pytest.raises(Refusal, match="Hands in the machine"):
            engines.issue(name, True)


def test_a_command_register_that_clears_itself_and_loses_its_reply_is_unknown(engines, plc):
    def act_and_say_nothing(function, address):
        plc.registers[0] = 0
        return function != 6

    plc.before_reply = act_and_say_nothing
    engines.start(bus_port(plc.url, output("start", "holding:0"), timeout_ms=1000, quiet_ms=0))
    assert engines.outcome(engines.issue("plc.start", 1)).state == "unknown"
    assert plc.writes == [("holding", 0, 1)]


@pytest.fixture
def forgetful_driver(monkeypatch):
    """Its writes do not say `acts=True`."""

    def write(self, device, point, value):
        request = bytes([5, 0, 0, 0xFF if value else 0, 0])
        self._ask(device, request)

    monkeypatch.setattr(ModbusMaster, "write", write)


def test_a_forgetful_drivers_pulse_ends(engines, plc, forgetful_driver):
    engines.start(bus_port(plc.url, output("jog", "coil:0")))
    assert engines.pulse("plc.jog", 100).state == "done"
    eventually(lambda: not Release.objects.exists())
    assert plc.writes == [("coil", 0, True), ("coil", 0, False)]


def test_a_forgetful_drivers_lost_reply_is_unknown_and_released(engines, plc, forgetful_driver):
    plc.before_reply = lambda function, address: not plc.coils[0]
    engines.start(bus_port(plc.url, output("jog", "coil:0"), timeout_ms=1000, quiet_ms=0))
    assert engines.pulse("plc.jog").state == "unknown"
    eventually(lambda: plc.writes == [("coil", 0, True), ("coil", 0, False)])
