from dataclasses import replace

import pytest

from protocols.errors import BadFrame, DeviceError, NoReply, Refused, Unanswered
from protocols.line import Line, Responder
from protocols.line.pty import Pty
from protocols.optrol.codec import Block, Op, is_request
from protocols.optrol.driver import DRIVER
from protocols.optrol.wire import Wire
from protocols.standalone import MemoryHost
from tests.protocols.rig import device, point, port

WRITES_ON = {"assumed_layouts": True}
both = pytest.mark.parametrize("carrier", ["packed", "sampled"])


def station(*addresses, line=None, device_options=None, **options):
    points = [point(address, address, writable=True) for address in addresses]
    unit = device("rtu", "12", *points, options=device_options or {})
    return port("optrol", unit, line=line, options={"bit_rate": 2400, "stream_end_ms": 50, **options})


def asked(polling):
    return [block for frame in polling.sent for block in polling.master.wire.carrier.decode(frame, is_request)]


class Scripted(Responder):
    """Answers each request with the blocks or bytes that a function gives."""

    def __init__(self, spec, script):
        self.carrier, self.script = Wire(spec).carrier, script

    def find(self, received):
        found = self.carrier.find(received, is_request)
        return found and found.span

    def answer(self, request, peer):
        parts = self.script(next(self.carrier.decode(request, is_request)))
        return b"".join(part if isinstance(part, bytes) else self.carrier.encode([part]) for part in parts)


def scripted(rig, spec, script):
    return rig.poll(spec, rig.respond(Scripted(spec, script), spec.line))


def simulated(rig, spec, **more):
    simulation, url = rig.simulate(spec, **more)
    return simulation, rig.poll(spec, url)


def write(polling, value, index=0):
    unit = polling.master.port.devices[0]
    polling.master.write(unit, unit.points[index], value)


@pytest.mark.parametrize(
    ("addresses", "options", "names"),
    [
        (["1/0"], {}, ["Read 1/0"]),
        (["5/0.1", "5/0.2"], {}, ["Read 5/0"]),
        (["1/0", "1/1", "2/0"], {}, ["Stream channels 1-2"]),
        (["1/0", "1/7"], {}, ["Read 1/0", "Read 1/7"]),
        (["1/0", "1/1"], {"analog_start": "1/0", "analog_words": 8}, ["Read 1/0", "Read 1/1"]),
        (
            ["1/0", "1/1", "3/0", "3/1"],
            {"setpoint_start": "2/0", "setpoint_words": 16},
            ["Stream channel 1", "Stream channel 3"],
        ),
        (["1/0", "1/1"], {"polling": "single"}, ["Read 1/0", "Read 1/1"]),
        (["1/7"], {"polling": "stream"}, ["Stream channel 1"]),
    ],
)
def test_the_plan_takes_the_least_line_time(addresses, options, names):
    spec = station(*addresses, device_options=options)
    assert [poll.name for poll in DRIVER.master(spec, Line(spec.line), MemoryHost()).polls()] == names


@both
def test_a_stream_brings_every_point_at_the_lines_own_speed(rig, carrier):
    addresses = [f"1/{n}" for n in range(8)] + ["2/0", "2/1"]
    _, polling = simulated(rig, station(*addresses, carrier=carrier, line={"baud": 38400}), paced=True)
    polling.until(lambda: polling.scanner.scans >= 3)
    assert set(polling.host.values) == set(addresses)
    assert polling.host.values["2/1"] == 950
    assert set(asked(polling)) == {Block(Op.STREAM, 12, 1, 2)}
    assert (polling.line.counters.bad_frames, polling.host.bad) == (0, {})


def test_the_host_turns_to_single_reads_when_the_stream_proves_long(rig):
    _, polling = simulated(rig, station("1/0", "1/1", stream_end_ms=300))
    polling.until(lambda: polling.scanner.scans >= 2)
    assert asked(polling)[:3] == [Block(Op.STREAM, 12, 1, 1), Block(Op.READ, 12, 1, 0), Block(Op.READ, 12, 1, 1)]


@both
def test_a_block_lost_from_a_stream_is_counted_and_read_singly(rig, carrier):
    spec = station("1/0", "1/1", "1/2", carrier=carrier)
    damaged = bytearray(Wire(spec).carrier.encode([Block(0, 12, 1, 1, 999)]))
    damaged[len(damaged) // 2] ^= 0xFF
    stream = [Block(0, 12, 1, 0, 10), bytes(damaged), Block(0, 12, 1, 2, 12)]
    polling = scripted(rig, spec, lambda ask: stream if ask.code == Op.STREAM else [Block(0, 12, 1, 1, 11)])
    polling.until(lambda: polling.scanner.scans)
    assert polling.host.values == {"1/0": 10, "1/1": 11, "1/2": 12}
    assert polling.host.facts[None] == {"Blocks dropped": 1}


def test_a_word_that_the_remote_never_sends_spoils_no_other(rig):
    spec = station("1/0", "1/1", "1/2", line={"tries": 1})
    stream = [Block(0, 12, 1, 1, 11), Block(0, 12, 1, 2, 12)]
    polling = scripted(rig, spec, lambda ask: stream if ask.code == Op.STREAM else [])
    polling.until(lambda: polling.scanner.scans)
    assert (polling.host.values, list(polling.host.bad)) == ({"1/1": 11, "1/2": 12}, ["1/0"])
    assert polling.host.contacts == {"rtu": None}


@pytest.mark.parametrize("reply", [Block(0, 13, 1, 0, 5), Block(0, 12, 2, 0, 5), Block(0, 12, 1, 1, 5)])
def test_a_block_from_another_address_is_never_a_reading(rig, reply):
    polling = scripted(rig, station("1/0", line={"tries": 1}), lambda _: [reply])
    polling.until(lambda: "wrong address" in polling.host.bad.get("1/0", ""))
    assert polling.host.values == {}


@both
def test_noise_and_an_echo_are_passed_over(rig, carrier):
    spec = station("1/0", carrier=carrier)
    polling = scripted(rig, spec, lambda ask: [ask, b"\x00\xff\x13", Block(0, 12, 1, 0, 77), b"\x00"])
    polling.until(lambda: polling.host.values == {"1/0": 77})


def test_status_bits_make_a_reading_bad_unless_ignored(rig):
    polling = scripted(rig, station("1/0"), lambda _: [Block(2, 12, 1, 0, 5)])
    polling.until(lambda: "status 010" in polling.host.bad.get("1/0", ""))
    assert (polling.host.values, polling.host.contacts) == ({}, {"rtu": None})
    polling = scripted(rig, station("1/0", status_ignored=2), lambda _: [Block(2, 12, 1, 0, 5)])
    polling.until(lambda: polling.host.values == {"1/0": 5})


def test_a_silent_remote_turns_bad_and_recovers(rig):
    simulation, polling = simulated(rig, station("1/0", line={"timeout_ms": 100}))
    simulation.faults("12").silent = True
    polling.until(lambda: "No reply from unit 12 after 3 tries" in polling.host.bad.get("1/0", ""))
    simulation.faults("12").silent = False
    polling.scanner.poll_now()
    polling.until(lambda: not polling.host.bad)


def test_a_free_running_sampler_does_not_hold_up_a_timeout(rig):
    spec, pty = station("1/0", carrier="sampled", line={"timeout_ms": 50, "baud": 38400}), Pty()
    rig.callback(pty.close)
    polling = rig.poll(spec, pty.path)

    def idle(stop):
        while not stop.wait(0.01):
            pty.write(b"\xff" * 24)

    rig.background(idle)
    with pytest.raises(NoReply):
        polling.master.read_back(spec.devices[0], spec.devices[0].points[0])
    assert polling.line.counters.bytes_received < 8000
    assert [trace.sent for trace in polling.traces] == [True] * 3


def test_writes_need_assumed_layouts(rig):
    _, polling = simulated(rig, station("2/0"))
    with pytest.raises(Refused, match="Writes are off"):
        write(polling, 700)
    assert polling.sent == []


@both
@pytest.mark.parametrize(("name", "op"), [("write_read", 2), ("write_echo", 1)])
def test_a_write_acts_once_and_reads_back(rig, carrier, name, op):
    spec = station("2/0", carrier=carrier, write_op=name, **WRITES_ON)
    _, polling = simulated(rig, spec)
    acts = []
    polling.line.guard = acts.append
    write(polling, 725)
    assert polling.master.read_back(spec.devices[0], spec.devices[0].points[0]) == 725
    assert asked(polling) == [Block(op, 12, 2, 0, 725), Block(Op.READ, 12, 2, 0)]
    assert acts == [True, False]


@pytest.mark.parametrize(("others", "data"), [("keep", 0b111), ("clear", 0b010)])
def test_writing_one_contact(rig, others, data):
    _, polling = simulated(rig, station("4/0.1", device_options={"other_contacts": others}, **WRITES_ON))
    write(polling, True)
    assert asked(polling)[-1] == Block(Op.WRITE_READ, 12, 4, 0, data)


def test_a_contact_is_not_written_into_a_word_that_is_not_good(rig):
    polling = scripted(rig, station("4/0.1", **WRITES_ON), lambda _: [Block(2, 12, 4, 0, 0)])
    with pytest.raises(DeviceError):
        write(polling, True)
    assert [block.code for block in asked(polling)] == [Op.READ]


@pytest.mark.parametrize(
    ("script", "error", "words"),
    [
        (lambda ask: [replace(ask, code=1)], DeviceError, "refused the write with status 001"),
        (lambda ask: [replace(ask, code=2, data=0)], Unanswered, "may or may not"),
        (lambda ask: [replace(ask, code=0, data=6)], BadFrame, "echoed 6, not the 7"),
        (lambda ask: [replace(ask, code=0, point=1)], BadFrame, "wrong address"),
        (lambda ask: [ask], NoReply, "No reply"),
    ],
)
def test_a_write_whose_echo_is_wrong_is_not_done_and_not_repeated(rig, script, error, words):
    polling = scripted(rig, station("2/0", line={"timeout_ms": 700}, **WRITES_ON), script)
    with pytest.raises(error, match=words):
        write(polling, 7)
    assert len(polling.sent) == 1


@pytest.mark.parametrize("with_data", [False, True])
def test_the_line_test_changes_nothing(rig, with_data):
    spec = station(test_has_data=with_data)
    _, polling = simulated(rig, spec)
    acts = []
    polling.line.guard = acts.append
    result = polling.master.act(spec.devices[0], "line_test", None)
    assert result.startswith("3 test blocks echoed")
    assert result.endswith("status 000")
    assert {(block.code, block.bits) for block in asked(polling)} == {(Op.TEST, 44 if with_data else 28)}
    assert acts == [False] * 3
    assert [(action.name, action.writes) for action in DRIVER.actions] == [("line_test", False)]
