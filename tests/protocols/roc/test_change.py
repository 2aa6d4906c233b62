"""What the master may say of a write, and what outlives an edit."""

import pytest

from protocols.errors import DeviceError, NoReply, Refused, Unanswered
from protocols.host import Sample
from protocols.roc.codec import Frame, decode_frame, encode_frame
from protocols.specs import CommandSpec
from tests.protocols.editing import INSTANT, Edited, refusing_after
from tests.protocols.rig import point, port
from tests.protocols.roc.plant import roc

WRITER = CommandSpec("feed", options={"opcode": 181, "enabled": True})
LOGIN = {"operator": "LOI", "password": "1000"}


class Meter(Edited):
    """Its soft point 17,0,2 holds `held`. It answers a write with `error`, if that is set."""

    def __init__(self, *addresses, **options):
        self.held = bytes.fromhex("0000c03f")
        self.error = None
        points = [point(address, address, command="feed", sourced=True, writable=True) for address in addresses]
        super().__init__(port("roc", roc(*points, commands=[WRITER], **options), line=INSTANT), self._answer)
        self.host.samples = dict.fromkeys(addresses, Sample(1.5, good=True))

    def _answer(self, request):
        asked = decode_frame(request)
        opcode = asked.opcode
        data = bytes.fromhex("01 110002") + self.held if opcode == 180 else b""
        if opcode == 181 and self.error == "silence":
            return None
        if opcode == 181 and self.error:
            opcode = 255
            data = bytes([self.error, 181, 8])
        return encode_frame(Frame(asked.source, asked.destination, opcode, data))

    @property
    def opcodes(self):
        return [frame[4] for frame in self.wire.sent]


@pytest.mark.parametrize(
    ("addresses", "number", "error"),
    [(["17,0,2"], 19, DeviceError), (["17,0,2"], 23, Unanswered), (["17,0,2", "17,0,3"], 19, Unanswered)],
)
def test_an_error_reply_is_a_certain_failure_only_if_nothing_can_have_been_written(addresses, number, error):
    meter = Meter(*addresses)
    meter.error = number
    with pytest.raises(error) as fault:
        meter.run("feed")
    assert fault.value.code == 20 + number


def test_an_error_that_may_be_about_an_earlier_write_proves_nothing():
    meter = Meter("17,0,2")
    meter.error = "silence"
    with pytest.raises(NoReply):
        meter.write("17,0,2", 2.0)
    meter.edit()
    meter.error = 19
    with pytest.raises(Unanswered, match="late reply"):
        meter.write("17,0,2", 3.0)


def test_a_command_tells_the_host_when_it_undoes_a_local_change():
    meter = Meter("17,0,2")
    for held in ("0000c03f", "00000000", "0000c03f"):
        meter.held = bytes.fromhex(held)
        meter.run("Read")
        meter.run("feed")
        meter.run("feed")
    assert meter.host.drifts == ["17,0,2"]


def test_a_command_breaks_before_it_makes_and_sends_an_off_that_it_owes_once():
    meter = Meter("2,0,3", "2,1,3")
    meter.host.samples = {"2,0,3": Sample(False, good=True), "2,1,3": Sample(True, good=True)}
    meter.run("feed")
    meter.host.samples = {"2,0,3": Sample(True, good=True), "2,1,3": Sample(False, good=False)}
    meter.run("feed")
    with pytest.raises(Refused, match="2,1,3: its source is not good"):
        meter.run("feed")
    assert [frame[6:-2].hex() for frame in meter.wire.sent[1:]] == ["020201030002000301", "0102000301"]


def test_a_clock_that_was_set_is_done_although_its_read_back_had_to_give_way():
    meter = Meter("17,0,2")
    meter.line.guard = refusing_after(1)
    assert "could not be read back" in meter.master.act(meter.spec.devices[0], "set_clock", None)
    assert meter.opcodes == [8]


@pytest.mark.parametrize(
    ("changes", "opcodes"),
    [({}, [180]), ({"address": "3/2"}, [17, 180]), ({"options": {**LOGIN, "password": "2000"}}, [17, 180])],
)
def test_a_login_outlives_an_edit_of_anything_but_the_devices_address_and_options(changes, opcodes):
    meter = Meter("17,0,2", **LOGIN)
    meter.run("Read")
    meter.edit(**changes)
    meter.run("Read")
    assert meter.opcodes == [17, 180, *opcodes]
