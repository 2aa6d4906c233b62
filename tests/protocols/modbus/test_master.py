"""The master against the simulator, over a pty."""

import time
from datetime import UTC, datetime, timedelta
from threading import Event

import pytest

from protocols.errors import DeviceError, NoReply, Refused, Unanswered
from protocols.host import Sample
from protocols.line import Line, Responder
from protocols.modbus.addresses import Table
from protocols.modbus.driver import DRIVER
from protocols.modbus.framing import FRAMINGS, Frame
from protocols.profiles import profiles_for
from protocols.specs import CommandMode, CommandSpec
from protocols.standalone import MemoryHost
from protocols.values import DataType
from tests.protocols.rig import device, point, port
from tests.waiting import eventually

NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)
FAST = {"baud": 115200, "timeout_ms": 5000}
IMPATIENT = {"baud": 115200, "timeout_ms": 100}
RTU = FRAMINGS["rtu"]


def registers(*addresses, **more):
    return [point(f"r{address}", f"holding:{address}", **more) for address in addresses]


def plan(*points, **more):
    spec = port("modbus", device("d", "1", *points, **more))
    return DRIVER.master(spec, Line(spec.line), MemoryHost()).polls()


def start(rig, *points, line=FAST, framing="rtu", clock=lambda: NOON, **more):
    unit = device("d", "1", *points, **more)
    spec = port("modbus", unit, line=line, options={"framing": framing})
    simulation, url = rig.simulate(spec, clock=clock)
    return rig.poll(spec, url), simulation, unit


class Scripted(Responder):
    def __init__(self, reply):
        self.reply = reply

    def find(self, received):
        return RTU.find_request(received)

    def answer(self, request, peer):
        return self.reply(request)


def test_points_are_packed_into_the_fewest_reads():
    wide = point("wide", "holding:124", type=DataType.FLOAT32)
    polls = plan(*registers(0, 60, 123, 248), wide, point("c", "coil:0"), point("e", "coil:1999"), point("i", "30008"))
    assert [poll.name for poll in polls] == ["Coil 0-1999", "Holding 0-123", "Holding 124-248", "Input 7"]
    assert polls[3].traffic == 8 + 7


def test_block_size_and_gap_are_settings():
    polls = plan(*registers(0, 1, 2, 3, 6, 10), options={"max_registers": 3, "max_gap": 2})
    assert [poll.name for poll in polls] == ["Holding 0-2", "Holding 3", "Holding 6", "Holding 10"]
    assert [poll.name for poll in plan(*registers(0, 3, 7), options={"max_gap": 2})] == ["Holding 0-3", "Holding 7"]


def test_each_period_has_its_own_read_and_name():
    polls = plan(point("word", "holding:0", period=1), point("bit", "holding:0.2", period=60))
    assert [poll.name for poll in polls] == ["Holding 0 every 1 s", "Holding 0 every 60 s"]


def test_a_command_reads_its_points_only_when_run(rig):
    command = CommandSpec("totals", CommandMode.ON_DEMAND)
    polling, *_ = start(rig, *registers(0), *registers(1, 900, command="totals"), commands=(command,))
    polling.until(lambda: len(polling.sent) > 3)
    assert set(polling.host.values) == {"r0"}
    polling.scanner.run_now(next(entry for entry in polling.scanner.entries if entry.poll.command))
    assert set(polling.host.values) == {"r0", "r1", "r900"}


@pytest.mark.parametrize("framing", FRAMINGS)
def test_what_is_written_is_read_back_through_noise(rig, framing):
    values = {
        point("coil", "coil:3"): True,
        point("big", "holding:0", type=DataType.UINT64): 2**64 - 3,
        point("negative", "holding:4", type=DataType.INT64): -(2**62) - 1,
        point("ratio", "holding:8", type=DataType.FLOAT64): 0.1,
        point("text", "holding:12", type=DataType.STRING): "Pump °1",
        point("byte", "holding:30", type=DataType.INT8): -5,
    }
    polling, simulation, unit = start(rig, *values, framing=framing, line={**FAST, "char_timeout_ms": 2})
    simulation.faults().noise = True
    for target, value in values.items():
        polling.master.write(unit, target, value)
        assert polling.master.read_back(unit, target) == value
    polling.host.values.clear()
    polling.until(lambda: len(polling.host.values) == len(values))
    assert polling.host.values == {target.name: value for target, value in values.items()}


@pytest.mark.parametrize(("options", "functions"), [({}, [3, 6, 3, 6]), ({"mask_write": True}, [22, 22])])
def test_writing_a_bit_leaves_its_neighbours(rig, options, functions):
    low, high = point("low", "holding:5.0"), point("high", "holding:5.9")
    polling, simulation, unit = start(rig, low, high, options=options)
    written = simulation.simulator.units[1].written
    written[Table.HOLDING, 5] = 0xA5A5
    acts = []
    polling.line.guard = acts.append
    polling.master.write(unit, low, False)
    polling.master.write(unit, high, True)
    assert written[Table.HOLDING, 5] == 0xA7A4
    assert [frame[1] for frame in polling.sent] == functions
    assert acts == [function != 3 for function in functions]


def test_a_write_with_no_reply_is_sent_once(rig):
    polling, simulation, unit = start(rig, *registers(10), line=IMPATIENT)
    simulation.faults().silent = True
    with pytest.raises(NoReply):
        polling.master.write(unit, unit.points[0], 1)
    assert polling.sent == [bytes.fromhex("01 06 00 0a 00 01 68 08")]


def test_the_echo_of_a_write_is_not_its_reply(rig):
    unit = device("d", "1", *registers(10))
    spec = port("modbus", unit, line={**IMPATIENT, "echo": True})
    polling = rig.poll(spec, rig.respond(Scripted(lambda request: request), spec.line))
    with pytest.raises(Unanswered):
        polling.master.write(unit, unit.points[0], 1)


@pytest.mark.parametrize(("code", "outcome"), [(2, DeviceError), (6, DeviceError), (5, NoReply), (11, NoReply)])
def test_an_exception_says_whether_a_write_may_have_happened(rig, code, outcome):
    unit = device("d", "1", *registers(10))
    spec = port("modbus", unit, line=FAST)
    polling = rig.poll(spec, rig.respond(Scripted(lambda _: RTU.encode(Frame(1, bytes([0x86, code])))), spec.line))
    with pytest.raises(outcome) as raised:
        polling.master.write(unit, unit.points[0], 1)
    assert raised.value.code == code
    assert raised.value.cure


def test_a_late_reply_is_not_taken_for_the_next(rig):
    gave_up = Event()

    def reply(request):
        if request[3] == 0:
            gave_up.wait(20)
            time.sleep(0.1)  # well into the quiet time, and after a master without one has asked again
        return RTU.encode(Frame(1, bytes([3, 2, 0, request[3]])))

    unit = device("d", "1", *registers(0, 200))
    spec = port("modbus", unit, line={**IMPATIENT, "quiet_ms": 1000})
    polling = rig.poll(spec, rig.respond(Scripted(reply), spec.line))
    with pytest.raises(NoReply):
        polling.scanner.entries[0].poll.run()
    polling.line.settings = polling.line.settings.model_copy(update={"timeout_ms": 5000})
    gave_up.set()
    assert polling.master.read_back(unit, unit.points[1]) == 200


def test_one_silent_unit_leaves_the_others_fresh_and_recovers(rig):
    units = [device(f"d{number}", str(number), point(f"p{number}", "input:0")) for number in range(1, 6)]
    spec = port("modbus", *units, line=IMPATIENT)
    simulation, url = rig.simulate(spec)
    simulation.faults("3").silent = True
    polling = rig.poll(spec, url)
    polling.until(lambda: set(polling.host.bad) == {"p3"} and len(polling.host.values) == 4)
    assert isinstance(polling.host.contacts["d3"], NoReply)
    simulation.faults("3").silent = False
    polling.until(lambda: not polling.host.bad)


def test_a_corrupt_reply_is_asked_for_again(rig):
    polling, simulation, unit = start(rig, *registers(0, writable=True), line={**FAST, "timeout_ms": 300})
    simulation.faults().corrupt = 1
    assert polling.master.read_back(unit, unit.points[0]) == 50
    assert len(polling.sent) >= 2


def refusing(rig, lacking, points, most=125):
    def reply(request):
        first, count = int.from_bytes(request[2:4]), request[5]
        if count > most or lacking & set(range(first, first + count)):
            return RTU.encode(Frame(1, b"\x83\x02"))
        data = b"".join(address.to_bytes(2) for address in range(first, first + count))
        return RTU.encode(Frame(1, bytes([3, 2 * count]) + data))

    spec = port("modbus", device("d", "1", *points), line=FAST)
    return rig.poll(spec, rig.respond(Scripted(reply), spec.line))


def one_round(polling):
    polling.traces.clear()
    polling.scanner.run_now(polling.scanner.entries[0])
    return [(frame[3], frame[5]) for frame in polling.sent]


def test_a_refused_block_is_split_to_find_the_bad_address_and_heals(rig):
    lacking = {13}
    polling = refusing(rig, lacking, registers(*range(40)))
    one_round(polling)
    assert polling.host.values == {f"r{address}": address for address in range(40) if address != 13}
    assert list(polling.host.bad) == ["r13"]
    assert "Holding 13: The device has no such address (code 2)" in polling.host.bad["r13"]
    assert polling.host.facts["d"] == {"Refused in Holding 0-39": "Holding 13"}
    assert one_round(polling) == [(0, 13), (14, 26), (13, 1)]
    lacking.clear()
    one_round(polling)
    assert one_round(polling) == [(0, 40)]
    assert (polling.host.bad, polling.host.facts["d"]) == ({}, {})


def test_a_refused_gap_is_left_out(rig):
    polling = refusing(rig, {20}, registers(0, 1, 2, 50, 51))
    one_round(polling)
    assert one_round(polling) == [(0, 3), (50, 2)]
    assert not polling.host.bad


def test_a_device_with_a_size_limit_settles_on_smaller_reads(rig):
    polling = refusing(rig, set(), registers(*range(100)), most=16)
    one_round(polling)
    one_round(polling)
    assert max(count for _, count in one_round(polling)) <= 16
    assert len(polling.host.values) == 100


def test_a_poll_fails_when_every_address_is_refused(rig):
    polling = refusing(rig, {0, 1}, registers(0, 1))
    for _ in range(3):
        with pytest.raises(DeviceError, match="no such address"):
            one_round(polling)
    assert len(polling.sent) == 1


def test_a_sourced_point_is_written_when_it_differs_and_its_source_is_good(rig):
    polling, *_ = start(rig, point("fed", "holding:4", sourced=True))
    feed = polling.scanner.entries[1]
    polling.host.samples["fed"] = Sample(7, good=False)
    with pytest.raises(Refused, match="not good"):
        polling.scanner.run_now(feed)
    polling.host.samples["fed"] = Sample(7, good=True)
    polling.host.blocked["d"] = "Tagged out"
    with pytest.raises(Refused, match="Tagged out"):
        polling.scanner.run_now(feed)
    polling.host.blocked.clear()
    polling.scanner.run_now(feed)
    polling.scanner.run_now(feed)
    assert [frame[:6].hex() for frame in polling.sent if frame[1] != 3] == ["010600040007"]


def test_a_simulator_with_no_points_moves_everywhere(rig):
    now = [NOON]
    points = point("word", "holding:40000"), point("real", "input:100", type=DataType.FLOAT32)
    _, url = rig.simulate(port("modbus", device("d", "1")), clock=lambda: now[0])
    polling = rig.poll(port("modbus", device("d", "1", *points), line=FAST), url)
    polling.until(lambda: len(polling.host.values) == 2)
    before = dict(polling.host.values)
    now[0] += timedelta(seconds=2)
    polling.until(lambda: all(polling.host.values[name] != value for name, value in before.items()))
    assert 10 < polling.host.values["real"] < 200


def test_the_power_meter_is_plausible_and_obeys(rig):
    points = {
        entry["name"]: point(entry["name"], entry["address"], type=DataType(entry["type"]) if "type" in entry else None)
        for entry in profiles_for("modbus")["power_meter"].points
    }
    polling, simulation, unit = start(rig, *points.values(), profile="power_meter")
    values = polling.host.values
    polling.until(lambda: len(values) == len(points))
    assert 470 < values["volts"] < 490
    assert values["kw"] == pytest.approx(3**0.5 * values["volts"] * values["amps"] * values["power_factor"] / 1000)
    assert (values["model"], values["over_demand"], values["low_volts"]) == ("Longline PM-1", False, False)
    assert dict(simulation.simulator.past(unit, [NOON]))[points["kw"]] == [pytest.approx(values["kw"])]
    before = values["kw"]
    polling.master.write(unit, points["load_shed"], True)
    polling.master.write(unit, points["demand_limit"], 200)
    simulation.simulator.trigger("1", "sag")
    polling.until(lambda: values["kw"] < 0.9 * before and values["over_demand"] and values["low_volts"])


def test_the_simulated_master_reads_a_slave_port(rig):
    spec = port("modbus", device("d", "1", point("served", "holding:3", sourced=True)), line=FAST)
    host = MemoryHost()
    host.samples["served"] = Sample(441, good=True)
    line = Line(spec.line.model_copy(update={"url": rig.respond(DRIVER.slave(spec, host), spec.line)}))
    traces = []
    line.tap = traces.append
    line.open()
    rig.callback(line.close)
    rig.background(lambda stop: DRIVER.simulate_master(spec, line, stop))
    eventually(lambda: len(traces) >= 2)
    assert [trace.data[:-2].hex() for trace in traces[:2]] == ["010300030001", "01030201b9"]
