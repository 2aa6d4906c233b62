"""The reference exchanges, byte for byte: through the codec, answered by the slave and sent by the master.

They were computed from another RTU's rules; none is a capture.
"""

from datetime import UTC, datetime

import pytest

from protocols.harris import messages as m
from protocols.harris.codec import Layout, decode_reply, decode_request, encode_reply, encode_request
from protocols.harris.messages import Status
from protocols.harris.settings import DeviceOptions, PortOptions
from protocols.standalone import MemoryHost
from tests.protocols.harris.ends import Script, Served, served
from tests.protocols.rig import device, point, port

OK = Status.OK
ARM = m.ControlArm(port=3, point=2, state=1)
EXAMPLES = {
    "data": (
        "45 00 02 07",
        "05 00 00 13 12 3F 3F 00 04",
        m.DataDump((2,)),
        m.DataReply(0, OK, (m.PortValues(1, (1234, -1), OK),)),
    ),
    "check": ("45 03 06", "05 01 02 06", m.ChangeCheck(), m.CheckReply(1, Status.POWER_FAIL)),
    "changes": ("45 04 01 00", "05 05 09 00 09", m.ChangeDump(1), m.ChangeReply((m.Change(2, 9, 1),), OK)),
    "status": (
        "45 05 20 20",
        "05 01 02 00 00 00 00 00 06",
        m.StatusDump((32,)),
        m.StatusReply((m.PortValues(2, (1, 0, 0, 0, 0, 0, 0, 1) + (0,) * 24, OK),)),
    ),
    "arm": ("45 06 03 05 05", "05 03 05 03", ARM, m.Echo(ARM)),
    "operate": ("45 07 03 3A 3B", "05 05", m.ControlOperate(3, 2, 1), m.Ack()),
    "reset": ("45 0B 0E", "05 05", m.PowerFailReset(), m.Ack()),
    "scan": ("45 0C 09", "05 00 01 00 00 00 00 00 04", m.PortScan(), m.ScanReply((OK, Status.OFFLINE) + (OK,) * 5)),
    "time": ("45 11 02 2C 32 32 15 2F", "05 00 05", m.TimeSync(45_296_789), m.TimeReply(accepted=True)),
    "adjust": ("45 13 01 24 33", "05 05", m.TimeAdjust(100), m.Ack()),
}
WIRE = {name: (bytes.fromhex(asked), bytes.fromhex(reply)) for name, (asked, reply, *_) in EXAMPLES.items()}
PORTS = ["unused", "analog", "status"]
CONTROL_PORTS = ["unused", "unused", "unused", "status"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_codec_decodes_each_and_encodes_it_back(name):
    (request_bytes, reply_bytes), (request, reply) = WIRE[name], EXAMPLES[name][2:]
    layout = Layout(DeviceOptions(ports=PORTS).ports, PortOptions())
    assert decode_request(request_bytes, layout.wire) == (5, request)
    assert decode_reply(reply_bytes, request, layout) == reply
    assert encode_request(5, request, layout.wire) == request_bytes
    assert encode_reply(5, reply, layout) == reply_bytes


def exchange(rtu, *names):
    assert [rtu.send(WIRE[name][0]) for name in names] == [WIRE[name][1] for name in names]


def test_the_slave_answers_the_reads():
    points = [served("a", "1/0"), served("b", "1/1"), served("s0", "2/0"), served("s7", "2/7"), served("s9", "2/9")]
    rtu = Served(*points, ports=PORTS, values={"a": 1234, "b": -1, "s0": True, "s7": True, "s9": False})
    rtu.set("s9", True)
    exchange(rtu, "check", "reset", "changes", "data")
    rtu.set("s9", False)
    exchange(rtu, "status")
    rtu.set("a", 1234, good=False)
    exchange(rtu, "scan")


def test_the_slave_obeys_the_control():
    rtu = Served(point("breaker", "3/2", writable=True), ports=CONTROL_PORTS)
    exchange(rtu, "arm")
    assert not rtu.host.requests
    exchange(rtu, "operate")
    assert list(rtu.host.requests) == [("breaker", True)]


def test_the_slave_takes_the_time():
    rtu = Served()
    exchange(rtu, "time", "adjust")
    rtu.wait(1)
    assert rtu.host.facts["rtu"]["Clock offset"] == "+2066.889 s"  # from 12:00:30


def master(rig, *points, ports=PORTS, host=None, **options):
    rtu = device("rtu", "5", *points, options={"ports": ports, "reset_power_fail": False, **options})
    spec = port("harris", rtu)
    script = Script({request: [reply] for request, reply in WIRE.values()})
    return rig.poll(spec, rig.respond(script, spec.line), host), rtu


def requests(*names):
    return [WIRE[name][0] for name in names]


def test_the_master_reads_values(rig):
    polling, _ = master(rig, point("a", "1/0"), point("b", "1/1"))
    polling.until(lambda: polling.host.values)
    assert polling.host.values == {"a": 1234, "b": -1}
    assert set(polling.sent) == set(requests("data"))


def test_the_master_reads_states_and_their_changes(rig):
    nine = point("s9", "2/9")
    polling, rtu = master(rig, point("s0", "2/0"), point("s7", "2/7"), nine)
    seen, readings = [], polling.host.readings
    polling.host.readings = lambda *given, **more: (readings(*given, **more), seen.append(polling.host.values["s9"]))
    polling.master.read_back(rtu, nine)
    assert polling.host.values == {"s0": True, "s7": True, "s9": False}
    polling.master.read_back(rtu, nine)
    assert polling.sent == requests("check", "status", "check", "changes", "status")
    assert seen == [False, True, False]


def test_the_master_closes_a_breaker(rig):
    breaker = point("breaker", "3/2", writable=True, options={"trip_state": 0})
    polling, rtu = master(rig, breaker, ports=CONTROL_PORTS)
    polling.master.write(rtu, breaker, True)
    assert polling.sent == requests("arm", "operate")


def test_the_master_resets_scans_and_syncs(rig):
    host = MemoryHost(lambda: datetime(2026, 6, 1, 12, 34, 56, 789_000, tzinfo=UTC))
    polling, rtu = master(rig, host=host, time_adjust_ms=100)
    outcomes = [polling.master.act(rtu, action, None) for action in ("power_fail_reset", "port_scan", "time_sync")]
    assert polling.sent == requests("reset", "scan", "time", "adjust")
    assert outcomes[1:] == ["Port 1 (analog): offline; Port 2 (status): OK", "Time sync sent to the RTU: 12:34:56.789"]
