from dataclasses import replace

import pytest

from protocols.host import Sample
from protocols.line import Line
from protocols.optrol.codec import Block, Op
from protocols.optrol.driver import DRIVER
from protocols.optrol.slave import OptrolSlave
from protocols.specs import Role
from protocols.standalone import MemoryHost
from protocols.values import DataType
from tests.protocols.optrol.blocks import READ, WRITE
from tests.protocols.rig import device, point, port
from tests.waiting import eventually

REFUSED, STALE, NO_POINT = 1, 2, 4
VALUES = {"level": 700, "trim": -2, "target": 50, "door": True, "smoke": False, "a": False, "b": True, "word": 0}


class Remote:
    def __init__(self, device_options=None, **options):
        points = [
            point("level", "1/0", sourced=True),
            point("trim", "1/1", sourced=True, type=DataType.INT16),
            point("target", "2/3", sourced=True, writable=True),
            point("unsourced", "3/0"),
            point("a", "4/0.0", sourced=True, writable=True),
            point("b", "4/0.1", sourced=True, writable=True),
            point("word", "4/1", sourced=True, writable=True),
            point("door", "5/0.3", sourced=True),
            point("smoke", "5/0.15", sourced=True),
        ]
        unit = device("rtu", "12", *points, options=device_options or {})
        self.spec = port("optrol", unit, role=Role.SLAVE, options={"assumed_layouts": True, **options})
        self.host, self.now = MemoryHost(), 0.0
        self.host.samples = {name: Sample(value, True) for name, value in VALUES.items()}
        self.slave = OptrolSlave(self.spec, self.host, lambda: self.now)

    def ask(self, *fields):
        reply = self.slave.answer(self.slave.carrier.encode([Block(*fields)]), "")
        return list(self.slave.carrier.decode(reply or b"", lambda _: True))

    @property
    def requests(self):
        return list(self.host.requests)


@pytest.fixture
def remote():
    return Remote()


@pytest.mark.parametrize(
    ("asked", "answer"),
    [
        ("D2 06 11 89 1A 76", ""),
        ("D2 16 11 89 1A 16", "A5 06 11 DD"),
        ("D2 26 11 89 1A 3F", "D2 06 11 89 1A 76"),
        ("A5 36 2D 4C", "A5 06 2D 53"),
        ("A5 46 08 3E", "D2 06 08 01 5E 59"),
        ("A5 56 08 C5", "D2 06 08 01 5E 59  D2 06 08 FF FF 0A"),
        ("A5 66 08 53", ""),
        ("A5 76 08 21", ""),
    ],
    ids=[op.name for op in Op],
)
def test_each_op_code_in_bytes_worked_out_with_a_shift_register(remote, asked, answer):
    request = bytes.fromhex(asked)
    assert remote.slave.find(request) == (0, len(request))
    assert (remote.slave.answer(request, "") or b"") == bytes.fromhex(answer)
    assert remote.requests == [("target", 0x1234)] * asked.startswith("D2")


def test_reads_serve_words_signed_words_and_contacts(remote):
    assert remote.ask(Op.READ, 12, 1, 0) == [Block(0, 12, 1, 0, 700)]
    assert remote.ask(Op.READ, 12, 1, 1) == [Block(0, 12, 1, 1, 0xFFFE)]
    assert remote.ask(Op.READ, 12, 5, 0) == [Block(0, 12, 5, 0, 0x0008)]
    assert Remote(first_contact="high_bit").ask(Op.READ, 12, 5, 0)[0].data == 0x1000


def test_what_is_not_good_shows_in_the_status_bits(remote):
    assert remote.ask(Op.TEST, 12, 9, 9) == [Block(0, 12, 9, 9)]
    remote.host.samples["smoke"] = Sample(True, False)
    assert remote.ask(Op.READ, 12, 5, 0) == [Block(STALE, 12, 5, 0, 0x8008)]
    assert remote.ask(Op.READ, 12, 3, 0) == [Block(STALE, 12, 3, 0, 0)]
    assert remote.ask(Op.READ, 12, 9, 0) == [Block(NO_POINT, 12, 9, 0, 0)]
    assert remote.ask(Op.TEST, 12, 9, 9, 0xBEEF) == [Block(STALE, 12, 9, 9, 0xBEEF)]


def test_a_stream_sends_the_available_points_of_its_channels_in_order(remote):
    assert [str(block.word) for block in remote.ask(Op.STREAM, 12, 1, 4)] == ["1/0", "1/1", "2/3", "3/0", "4/0", "4/1"]
    assert remote.ask(Op.STREAM, 12, 4, 1) == []
    described = Remote({"analog_start": "1/0", "analog_words": 3})
    assert [block.code for block in described.ask(Op.STREAM, 12, 1, 1)] == [0, 0, STALE]


def test_other_units_and_op_codes_6_and_7_get_no_reply(remote):
    assert remote.ask(Op.READ, 13, 1, 0) == remote.ask(6, 12, 1, 0) == remote.ask(7, 12, 1, 0, 1) == []
    assert remote.host.facts["rtu"] == {"Requests with op code 6 or 7": 2}


def test_the_three_writes_become_controls(remote):
    assert remote.ask(Op.WRITE, 12, 2, 3, 1) == []
    assert remote.ask(Op.WRITE_ECHO, 12, 2, 3, 2) == [Block(0, 12, 2, 3)]
    assert remote.ask(Op.WRITE_READ, 12, 2, 3, 3) == [Block(0, 12, 2, 3, 3)]
    assert remote.requests == [("target", 1), ("target", 2), ("target", 3)]


def test_a_control_word_is_passed_on_exactly_as_received(remote):
    remote.ask(Op.WRITE_ECHO, 12, 4, 1, 0xA5C3)
    remote.ask(Op.WRITE_ECHO, 12, 4, 0, 0b11)
    assert remote.requests == [("word", 0xA5C3), ("a", True), ("b", True)]


def test_a_tagged_out_contact_refuses_the_word_only_if_asked_to_change(remote):
    remote.host.blocked["b"] = "Tagged out"
    assert remote.ask(Op.WRITE_ECHO, 12, 4, 0, 0b01)[0].code == REFUSED
    assert remote.requests == []
    assert remote.ask(Op.WRITE_ECHO, 12, 4, 0, 0b11)[0].code == 0
    assert remote.requests == [("a", True)]


@pytest.mark.parametrize(
    ("write", "status", "reason"),
    [
        ((1, 0, 700), REFUSED, "not writable"),
        ((4, 0, 0b100), REFUSED, "contact that has no point"),
        ((9, 0, 1), REFUSED | NO_POINT, "No point has that address"),
    ],
)
def test_a_refusal_shows_in_the_status_and_once_in_the_journal(remote, write, status, reason):
    assert [remote.ask(Op.WRITE_ECHO, 12, *write)[0].code for _ in range(2)] == [status, status]
    (event,) = remote.host.events
    assert reason in event.text
    assert remote.requests == []


def test_writes_need_assumed_layouts():
    remote = Remote(assumed_layouts=False)
    assert remote.ask(Op.WRITE_ECHO, 12, 2, 3, 1)[0].code == REFUSED
    assert remote.requests == []
    assert "assumed_layouts" in remote.host.events[0].text


def test_a_retransmission_is_answered_but_does_not_act_again(remote):
    write = (Op.WRITE_ECHO, 12, 2, 3, 9)
    assert remote.ask(*write) == remote.ask(*write) == [Block(0, 12, 2, 3)]
    assert len(remote.requests) == 1
    remote.now += 6
    remote.ask(*write)
    remote.ask(Op.READ, 12, 1, 0)
    remote.ask(*write)
    assert len(remote.requests) == 3


@pytest.mark.parametrize("carrier", ["packed", "sampled"])
def test_a_damaged_block_is_dropped_silently_and_counted(rig, carrier):
    remote = Remote(carrier=carrier)
    codec = remote.slave.carrier
    line = Line(remote.spec.line.model_copy(update={"url": rig.respond(remote.slave, remote.spec.line)}))
    line.open()
    rig.callback(line.close)
    damaged = bytearray(codec.encode([WRITE]))
    damaged[len(damaged) // 2] ^= 0xFF
    line.transmit(codec.idle * 5000 + bytes(damaged) + codec.encode([READ]))
    heard = bytearray()
    eventually(lambda: heard.extend(line.listen(0.05)) or len(heard) >= len(codec.encode([WRITE])))
    assert heard == codec.encode([Block(0, 12, 1, 0, 700)])
    assert remote.host.facts[None] == {"Blocks dropped": 1}
    assert remote.requests == []


def test_our_host_reads_and_writes_our_remote(rig, remote):
    unit = remote.spec.devices[0]
    unit = replace(unit, points=tuple(replace(point, sourced=False) for point in unit.points))
    spec = replace(remote.spec, role=Role.MASTER, devices=(unit,))
    polling = rig.poll(spec, rig.respond(remote.slave, spec.line))
    polling.until(lambda: polling.host.values == VALUES and "unsourced" in polling.host.bad)
    assert "status 010" in polling.host.bad["unsourced"]
    polling.master.write(unit, unit.points[2], 61)
    assert remote.requests == [("target", 61)]


def test_the_simulated_host_polls_a_slave_port(rig, remote):
    line = Line(remote.spec.line.model_copy(update={"url": rig.respond(remote.slave, remote.spec.line)}))
    line.open()
    rig.callback(line.close)
    rig.background(lambda stop: DRIVER.simulate_master(remote.spec, line, stop))
    eventually(lambda: line.counters.frames_received > 10)
    assert remote.requests == []
