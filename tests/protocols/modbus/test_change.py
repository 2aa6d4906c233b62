"""What the master may say of a write, how followers behave, and what outlives an edit."""

import pytest

from protocols.errors import DeviceError, Refused, Unanswered
from protocols.host import Sample
from protocols.modbus.framing import FRAMINGS, Frame
from tests.protocols.editing import INSTANT, Edited
from tests.protocols.rig import device, point, port

RTU = FRAMINGS["rtu"]


@pytest.mark.parametrize(
    ("code", "error"),
    [*((code, DeviceError) for code in (1, 2, 3, 6, 7, 10)), *((code, Unanswered) for code in (4, 5, 8, 11, 77))],
)
def test_only_an_exception_that_comes_before_acting_is_a_certain_failure(code, error):
    spec = port("modbus", device("d", "1", point("command", "holding:0", writable=True)), line=INSTANT)
    plant = Edited(spec, lambda _: RTU.encode(Frame(1, bytes([0x86, code]))))
    with pytest.raises(error) as fault:
        plant.write("command", 1)
    assert fault.value.code == code


class Drive(Edited):
    """Two coils that follow sources. It is running in reverse, as they ask."""

    def __init__(self):
        self.coils = [0, 1]
        self.written = []
        points = [point(name, f"coil:{n}", sourced=True) for n, name in enumerate(("fwd", "rev"))]
        super().__init__(port("modbus", device("d", "1", *points), line=INSTANT), self._answer)
        self.ask_for(fwd=False, rev=True)

    def ask_for(self, **values):
        self.host.samples |= {name: Sample(value, True) for name, value in values.items()}

    def _answer(self, frame):
        if frame[1] == 1:
            return RTU.encode(Frame(1, bytes([1, 1, self.coils[frame[3]]])))
        self.coils[frame[3]] = frame[4] & 1
        self.written.append(frame[1:6].hex(" "))
        return frame


def test_a_follower_tells_the_host_of_each_local_stop_that_it_undoes():
    drive = Drive()
    for _ in range(2):
        drive.run("Write rev")
        drive.coils[1] = 0
        drive.run("Write rev")
    assert drive.host.drifts == ["rev", "rev"]
    assert drive.written == ["05 00 01 ff 00"] * 2


def test_followers_break_before_they_make():
    drive = Drive()
    drive.run("Write rev")
    drive.ask_for(fwd=True, rev=False)
    drive.run("Write fwd")
    assert drive.written == ["05 00 01 00 00", "05 00 00 ff 00"]


def test_a_follower_that_is_tagged_out_holds_up_no_other():
    drive = Drive()
    drive.ask_for(fwd=True, rev=False)
    drive.host.blocked["rev"] = "Tagged out"
    drive.run("Write fwd")
    assert drive.written == ["05 00 00 ff 00"]


def test_a_source_that_went_off_and_then_bad_turns_its_follower_off_once():
    drive = Drive()
    drive.run("Write rev")
    drive.host.samples["rev"] = Sample(False, good=False)
    drive.run("Write rev")
    drive.coils[1] = 1
    with pytest.raises(Refused, match="not good"):
        drive.run("Write rev")
    assert drive.written == ["05 00 01 00 00"]


def test_transaction_numbers_go_on_after_an_edit():
    spec = port("modbus", device("d", "1", point("p", "holding:0")), line=INSTANT, options={"framing": "tcp"})
    plant = Edited(spec, lambda frame: frame[:2] + bytes.fromhex("0000 0005 01 03 02 0007"))
    plant.run("Holding")
    plant.edit()
    plant.run("Holding")
    assert [frame[:2].hex() for frame in plant.wire.sent] == ["0001", "0002"]
