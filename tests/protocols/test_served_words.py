"""A remote master writes a word of bits to a slave whose sources follow only later."""

import pytest

from protocols.host import Sample
from protocols.modbus.framing import FRAMINGS, Frame
from protocols.optrol.codec import Block, Op
from protocols.registry import driver_for
from protocols.specs import Role
from tests.protocols.editing import WatchfulHost, with_first_device
from tests.protocols.rig import device, point, port

RTU = FRAMINGS["rtu"]


class ServedWord:
    """Bit 0 is forward, and bit 1 reverse, which is running."""

    def __init__(self, protocol, sourced=True):
        word = {"modbus": "holding:6", "optrol": "4/0"}[protocol]
        self.points = [
            point(name, f"{word}.{n}", writable=True, sourced=sourced) for n, name in enumerate(("fwd", "rev"))
        ]
        options = {"repeat_window_ms": 60_000, **({"assumed_layouts": True} if protocol == "optrol" else {})}
        self.spec = port(protocol, device("d", "12", *self.points), role=Role.SLAVE, options=options)
        self.host = WatchfulHost()
        self.host.samples = {"fwd": Sample(False, True), "rev": Sample(True, True)}
        self.restart()

    def restart(self, **changes):
        self.spec = with_first_device(self.spec, **changes)
        self.unit = int(self.spec.devices[0].address)
        self.slave = driver_for(self.spec.protocol).slave(self.spec, self.host)

    def edit(self, **changes):
        earlier = self.slave
        self.host.states.clear()
        self.restart(**changes)
        self.slave.continue_from(earlier)

    def read(self):
        if self.spec.protocol == "modbus":
            return int.from_bytes(self._modbus("03 0006 0001")[3:5])
        return self._optrol(Op.READ).data

    def write(self, word):
        """Gives the controls that it became."""
        self.host.requests.clear()
        if self.spec.protocol == "modbus":
            assert self._modbus(f"06 0006 {word:04x}")[1] == 6
        else:
            assert self._optrol(Op.WRITE_READ, word).code == 0
        return list(self.host.requests)

    def source_shows(self, name, value):
        self.host.samples[name] = Sample(value, True)
        self.slave.source_changed(next(each for each in self.points if each.name == name), Sample(value, True))

    def _modbus(self, pdu):
        return self.slave.answer(RTU.encode(Frame(self.unit, bytes.fromhex(pdu))), "")

    def _optrol(self, op, data=None):
        reply = self.slave.answer(self.slave.carrier.encode([Block(op, self.unit, 4, 0, data)]), "")
        return next(self.slave.carrier.decode(reply, lambda _: True))


@pytest.fixture(params=["modbus", "optrol"])
def served(request):
    return ServedWord(request.param)


def test_a_word_breaks_before_it_makes(served):
    assert served.write(0b01) == [("rev", False), ("fwd", True)]


@pytest.mark.parametrize("between", ["read", "edit", "restart"])
def test_a_master_that_reads_and_writes_back_does_not_undo_its_stop(served, between):
    served.write(0)
    getattr(served, between)()
    assert served.write(served.read() | 1) == [("rev", False), ("fwd", True)]


def test_a_stop_acts_although_the_start_before_it_has_not_shown(served):
    served.write(0b11)
    assert ("fwd", False) in served.write(0b10)


def test_the_source_is_served_again_once_it_has_shown_the_write(served):
    served.write(0b11)
    served.source_shows("fwd", True)
    served.source_shows("fwd", False)
    assert served.read() == 0b10


def test_a_write_that_never_shows_expires(served):
    served.write(0b01)
    served.host.seconds += 10
    assert served.read() == 0b10


def test_a_start_is_not_served_after_a_tag_out(served):
    served.write(0b01)
    served.host.blocked["fwd"] = "Tagged out"
    assert served.read() == 0


def test_a_write_is_not_served_for_a_point_that_has_another_source_now(served):
    served.write(0b01)
    served.slave.repointed(served.points[1:])
    assert served.read() == 0b11


@pytest.mark.parametrize("how", ["edit", "restart"])
def test_a_retransmission_does_not_act_again_after(served, how):
    served.write(0b01)
    getattr(served, how)()
    assert served.write(0b01) == []


def test_the_same_write_acts_after_a_long_stop(served):
    served.write(0b01)
    served.host.seconds += 60
    served.restart()
    assert served.write(0b01) == [("rev", False), ("fwd", True)]


@pytest.mark.parametrize("how", ["edit", "restart"])
def test_nothing_is_carried_to_another_address(served, how):
    served.write(0b01)
    getattr(served, how)(address="13")
    assert served.write(0b01) == [("rev", False), ("fwd", True)]


@pytest.mark.parametrize("how", ["edit", "restart"])
def test_a_modbus_bit_with_no_source_can_still_be_turned_off_after(how):
    served = ServedWord("modbus", sourced=False)
    served.write(0b01)
    getattr(served, how)()
    assert served.write(0) == [("fwd", False)]


def test_modbus_coils_in_one_frame_break_before_they_make():
    coils = [point(name, f"coil:{n}", writable=True) for n, name in enumerate(("fwd", "rev"))]
    host = WatchfulHost()
    slave = driver_for("modbus").slave(port("modbus", device("d", "1", *coils), role=Role.SLAVE), host)
    slave.answer(RTU.encode(Frame(1, bytes.fromhex("0f 0000 0002 01 01"))), "")
    assert list(host.requests) == [("rev", False), ("fwd", True)]
