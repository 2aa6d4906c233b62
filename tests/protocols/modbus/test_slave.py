"""The slave's rules, one request at a time."""

import pytest

from protocols.host import Sample
from protocols.modbus.framing import FRAMINGS, Frame
from protocols.modbus.slave import ModbusSlave
from protocols.specs import Role
from protocols.standalone import MemoryHost
from protocols.values import DataType
from tests.protocols.rig import device, point, port

SERVED = {
    point("temp", "holding:0", type=DataType.INT16, sourced=True): -2,
    point("setpoint", "holding:1", sourced=True, writable=True): 440,
    point("flow", "holding:2", type=DataType.FLOAT32, sourced=True, writable=True): 90.5882,
    point("pump", "holding:6.0", sourced=True, writable=True): True,
    point("fan", "holding:6.1", sourced=True, writable=True): False,
    point("tripped", "holding:6.2", sourced=True): True,
    point("run", "coil:1", sourced=True, writable=True): True,
    point("reset", "coil:2", writable=True): None,
    point("name", "input:0", type=DataType.STRING, sourced=True, options={"length": 4}): "Chiller",
}


class Served:
    def __init__(self, **options):
        self.now, self.host = 0.0, MemoryHost()
        self.host.samples = {each.name: Sample(value, good=True) for each, value in SERVED.items()}
        spec = port("modbus", device("d", "1", *SERVED), role=Role.SLAVE, options=options)
        self.slave = ModbusSlave(spec, self.host, lambda: self.now)
        self.framing = FRAMINGS[options.get("framing", "rtu")]

    def ask(self, pdu, unit=1, peer="", transaction=0):
        request = self.framing.encode(Frame(unit, bytes.fromhex(pdu), transaction))
        assert self.slave.find(request) == (0, len(request))
        reply = self.slave.answer(request, peer)
        return reply and self.framing.decode(reply).pdu.hex()

    @property
    def controls(self):
        return list(self.host.requests)


@pytest.mark.parametrize(
    ("asked", "reply"),
    [
        ("03 0000 0007", "030e fffe 01b8 42b52d29 0000 0000 0005"),
        ("03 0003 0001", "0302 2d29"),
        ("01 0000 0003", "0101 02"),
        ("04 0000 0002", "0404 4368696c"),
        ("03 0100 0001", "8302"),
        ("11", "9101"),
        ("41 0102", "c101"),
    ],
)
def test_reads(asked, reply):
    assert Served().ask(asked) == reply.replace(" ", "")


def test_gaps_can_be_refused():
    assert Served(unmapped="refuse").ask("03 0000 0007") == "8302"


@pytest.mark.parametrize(
    ("hold_last", "value", "reply"), [(False, 5, "8304"), (True, 5, "03020005"), (True, None, "8304")]
)
def test_a_source_that_is_not_good(hold_last, value, reply):
    served = Served(hold_last=hold_last)
    served.host.samples["temp"] = Sample(value, good=False)
    assert served.ask("03 0000 0001") == reply
    assert served.ask("03 0001 0001") == "030201b8"


@pytest.mark.parametrize(
    ("asked", "controls"),
    [
        ("06 0001 01c2", [("setpoint", 450)]),
        ("10 0001 0003 06 01c2 41700000", [("setpoint", 450), ("flow", 15.0)]),
        ("05 0001 0000", [("run", False)]),
        ("0f 0001 0002 01 03", [("run", True), ("reset", True)]),
        ("06 0006 0007", [("fan", True)]),
        ("16 0006 fffe 0000", [("pump", False)]),
    ],
)
def test_writes_become_controls(asked, controls):
    served = Served()
    assert served.ask(asked)[:10] == asked.replace(" ", "")[:10]
    assert served.controls == controls


@pytest.mark.parametrize(
    ("asked", "reply"),
    [
        ("06 0000 0001", "8602"),
        ("06 0002 4170", "8602"),
        ("10 0001 0002 04 01c2 4170", "9002"),
        ("10 0000 0002 04 0001 01c2", "9002"),
        ("10 0002 0003 06 41700000 0000", "9002"),
        ("10 0002 0002 04 7fc00000", "9003"),
        ("06 0006 0003", "8602"),
        ("16 0001 fffe 0001", "9602"),
    ],
)
def test_a_refused_write_does_nothing_and_is_journalled(asked, reply):
    served = Served()
    assert served.ask(asked) == reply
    assert served.controls == []
    assert "refused" in served.host.events[0].text


def test_one_tagged_out_point_stops_the_whole_write():
    served = Served()
    served.host.blocked["flow"] = "Tagged out"
    assert served.ask("10 0001 0003 06 01c2 41700000") == "9003"
    assert served.controls == []


def test_a_shared_register_is_not_written_while_a_neighbour_is_unknown():
    served = Served()
    served.host.samples["pump"] = Sample(True, good=False)
    assert served.ask("06 0006 0006") == "8604"
    assert served.controls == []


def test_a_retransmission_acts_once_and_a_repeat_acts_again():
    served, write = Served(), "06000101c2"
    assert [served.ask(write), served.ask(write)] == [write, write]
    assert len(served.controls) == 1
    served.ask("03 0001 0001")
    served.ask(write)
    assert len(served.controls) == 2
    served.now += 4
    served.ask(write)
    assert len(served.controls) == 2
    served.now += 1
    served.ask(write)
    assert len(served.controls) == 3


def test_tcp_retransmissions_go_by_client_and_transaction():
    served, counts = Served(framing="tcp"), []
    for peer, transaction in (("a:1", 1), ("b:1", 1), ("a:1", 1), ("a:2", 1), ("a:2", 2)):
        served.ask("06 0001 01c2", peer=peer, transaction=transaction)
        counts.append(len(served.controls))
    assert counts == [1, 2, 2, 2, 3]


def test_a_refused_write_may_be_tried_again_at_once():
    served = Served()
    served.host.blocked["setpoint"] = "Tagged out"
    assert served.ask("06 0001 01c2") == "8603"
    served.host.blocked.clear()
    served.ask("06 0001 01c2")
    assert served.controls == [("setpoint", 450)]


def test_other_units():
    assert Served().ask("03 0001 0001", unit=2) is None
    assert Served(framing="tcp").ask("03 0001 0001", unit=2) == "830a"
    assert Served(framing="tcp").ask("03 0001 0001", unit=255) == "030201b8"


@pytest.mark.parametrize("accept", [False, True])
def test_a_broadcast_is_never_answered(accept):
    served = Served(accept_broadcast=accept)
    assert served.ask("06 0001 01c2", unit=0) is None
    assert len(served.controls) == accept
