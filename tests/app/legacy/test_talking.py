"""Each complete listing goes through the command, and the port that it makes talks to its simulator."""

from dataclasses import replace

import pytest

from protocols.host import Sample
from protocols.registry import driver_for
from protocols.specs import CommandMode, Role
from protocols.standalone import MemoryHost
from scada.plant.models import Command, Port
from tests.app.legacy.conftest import spec_of
from tests.protocols.rig import Rig


@pytest.fixture
def rig():
    with Rig() as rig:
        yield rig


def talk(rig, spec, names, bad=()):
    simulation, url = rig.simulate(spec)
    polling = rig.poll(spec, url)
    polling.until(lambda: set(names) <= polling.host.values.keys())
    assert polling.host.bad.keys() == set(bad)
    return simulation.simulator, polling


def names_in(spec):
    return [point.name for _, point in spec.points()]


def test_roc_reads_every_command_and_writes_only_once_enabled(run, rig):
    run("roc", urls=2)
    assert list(Command.objects.filter(mode="disabled").values_list("name", flat=True)) == ["command6", "command7"]
    Command.objects.filter(mode=CommandMode.ON_DEMAND).update(mode=CommandMode.CONTINUOUS)
    spec = spec_of("roc1")
    _, polling = talk(rig, spec, names_in(spec))
    assert bytes([25, 2, 3, 0, 180, 10, 3, 3, 0, 14, 3, 1, 14, 3, 2, 14]) in [sent[:-2] for sent in polling.sent]
    assert {sent[4] for sent in polling.sent} >= {10, 120, 128, 130, 180}
    assert not {sent[4] for sent in polling.sent} & {8, 181}

    Command.objects.filter(name="command6").update(mode="continuous", options={"opcode": 181, "enabled": True})
    _, polling = talk(rig, spec_of("roc1"), [])
    polling.until(lambda: polling.host.values.get("set_soft_point_0_data_1") == pytest.approx(0.6))


def test_roc_reaches_a_device_through_its_path(run, rig):
    run("roc", urls=2)
    spec = spec_of("roc2")
    assert (spec.line.summary, spec.line.timeout_ms, spec.line.char_timeout_ms) == ("19200 8O1", 3000, 250)
    assert (spec.line.rts_keying, spec.line.rts_on_ms, spec.line.rts_off_ms) == (True, 20, 5)
    _, polling = talk(rig, spec, names_in(spec))
    assert polling.sent[0][:5] == bytes([30, 2, 3, 7, 24])
    assert polling.sent[0][6:12] == bytes([3, 7, 30, 2, 26, 2])


def test_york_reads_its_pages_once_commissioned(run, rig):
    run("york", "--profile", "yk", urls=2)
    first, second = spec_of("york1"), spec_of("york2")
    assert [device.name for device in (*first.devices, *second.devices)] == ["chiller1", "chiller3", "chiller3_port2"]
    assert not any(point.writable for _, point in first.points())
    Port.objects.update(options={"dialogue_confirmed": True})
    _, polling = talk(rig, spec_of("york2"), names_in(second))
    assert 38 <= polling.host.values["setpoint"] <= 60
    assert {b"open 0,03\r", b"f02s01p30\r", b"f02s01p57\r"} <= set(polling.sent)


def test_horner_polls_its_panels_and_broadcasts_both_tables(run, rig):
    run("horner")
    spec = spec_of("horner")
    assert (spec.options["discrete_table"], spec.options["analog_table"]) == ("%M1", "%R101")
    assert [point.address for point in spec.devices[2].points][15:] == ["%M16", "%R101", "%R102", "%R103", "%R104"]
    panels, polling = talk(rig, spec, ["screen"], bad=[point.name for point in spec.devices[2].points])
    polling.until(lambda: polling.host.contacts == {"panel1": None, "panel2": None} or len(polling.sent) > 8)
    assert [polling.host.contacts[name] for name in ("panel1", "panel2")] == [None, None]
    assert (len(panels.bits), list(panels.words.values())) == (16, [0x8000] * 4)


@pytest.mark.parametrize(
    ("protocol", "port", "served"),
    [
        ("harris", "harris1", {"analog_0_31": -5, "status_1_9": True, "accumulator_2_30": 70_000, "analog_3_61": 9}),
        ("optrol", "optrol", {"analog_4": 1234, "status_16": True, "accumulator_2": 7}),
    ],
)
def test_a_slave_card_answers_a_master_once_its_points_have_sources(run, rig, protocol, port, served):
    run(protocol)
    spec, host = spec_of(port), MemoryHost()
    assert spec.role is Role.SLAVE
    assert not spec.options.get("assumed_layouts")
    host.samples = {name: Sample(served.get(name, 0), good=True) for name in names_in(spec)}
    devices = [replace(each, points=tuple(replace(p, sourced=True) for p in each.points)) for each in spec.devices]
    slave = driver_for(protocol).slave(replace(spec, devices=tuple(devices)), host)
    polling = rig.poll(replace(spec, role=Role.MASTER), rig.respond(slave, spec.line))
    polling.until(lambda: served.items() <= polling.host.values.items())


@pytest.mark.parametrize(
    ("protocol", "port", "names"),
    [("harris", "harris1", ["analog_0_6", "status_1_9", "accumulator_2_0"]), ("optrol", "optrol", ["analog_1"])],
)
def test_a_slave_cards_listing_also_makes_its_master(run, rig, protocol, port, names):
    run(protocol, "--role", "master")
    _, polling = talk(rig, spec_of(port), names)
    assert set(polling.host.contacts.values()) == {None}
