"""A master writes one bit of a word, on a device that shows each write only later."""

import pytest

from protocols.errors import DeviceError, NoReply, Refused, Unanswered
from protocols.modbus.framing import FRAMINGS, Frame
from protocols.optrol.codec import Block, is_request
from protocols.optrol.wire import Wire
from tests.protocols.editing import INSTANT, Edited, refusing_after
from tests.protocols.rig import device, point, port

RTU = FRAMINGS["rtu"]


class SlowDevice(Edited):
    """Reads give `shown`, after any `late` replies. Only the test changes it."""

    def __init__(self, protocol, **options):
        word = {"modbus": "holding:6", "optrol": "4/0"}[protocol]
        points = [point(name, word + bit, writable=True) for name, bit in (("a", ".0"), ("b", ".1"), ("word", ""))]
        if protocol == "optrol":
            options["polling"] = "single"
        port_options = {"assumed_layouts": True, "bit_rate": 2400} if protocol == "optrol" else {}
        spec = port(protocol, device("d", "12", *points, options=options), line=INSTANT, options=port_options)
        self.shown = 0
        self.late = []
        self.written = []
        self.mishap = None
        super().__init__(spec, getattr(self, f"_{protocol}"))

    def _read(self):
        return self.late.pop(0) if self.late else self.shown

    def _modbus(self, frame):
        if frame[1] == 6:
            self.written.append(int.from_bytes(frame[4:6]))
        if self.mishap == "silent" or (self.mishap == "write unanswered" and frame[1] == 6):
            return None
        if frame[1] == 3:
            return RTU.encode(Frame(frame[0], b"\3\2" + self._read().to_bytes(2)))
        return RTU.encode(Frame(frame[0], b"\x86\3")) if self.mishap == "write refused" else frame

    def _optrol(self, frame):
        carrier = Wire(self.spec).carrier
        asked = next(carrier.decode(frame, is_request))
        writes = asked.data is not None
        if writes:
            self.written.append(asked.data)
        if self.mishap == "silent" or (self.mishap == "write unanswered" and writes):
            return None
        status = int(writes and self.mishap == "write refused")
        return carrier.encode([Block(status, asked.unit, 4, 0, asked.data if writes else self._read())])

    def poll(self):
        self.run("")


@pytest.fixture(params=["modbus", "optrol"])
def protocol(request):
    return request.param


@pytest.fixture
def slow(protocol):
    return SlowDevice(protocol)


def test_the_bytes_of_a_start_just_after_a_stop():
    slow = SlowDevice("modbus")
    slow.shown = 0x0101
    slow.write("a", False)
    slow.write("b", True)
    assert [frame[:6].hex(" ") for frame in slow.wire.sent] == [
        *["0c 03 00 06 00 01", "0c 06 00 06 01 00"],
        *["0c 03 00 06 00 01", "0c 06 00 06 01 02"],
    ]


@pytest.mark.parametrize("between", ["poll", "edit", "restart"])
@pytest.mark.parametrize(("name", "value", "shown"), [("a", False, 1), ("a", True, 0), ("word", 0, 1)])
def test_a_write_stays_in_the_word_until_it_shows(slow, between, name, value, shown):
    slow.shown = shown
    slow.write(name, value)
    getattr(slow, between)()
    slow.write("b", True)
    assert slow.written == [value, 2 | value]


def test_a_pump_that_started_and_then_tripped_is_not_started_again(slow):
    slow.write("a", True)
    slow.shown = 1
    slow.poll()
    slow.shown = 0
    slow.write("b", True)
    assert slow.written == [1, 2]


@pytest.mark.parametrize(
    ("options", "seconds", "word"), [({}, 9.9, 3), ({}, 10, 2), ({"settle_s": 30}, 29, 3), ({"settle_s": 0}, 0, 2)]
)
def test_a_write_that_never_shows_expires(protocol, options, seconds, word):
    slow = SlowDevice(protocol, **options)
    slow.write("a", True)
    slow.host.seconds += seconds
    slow.write("b", True)
    assert slow.written == [1, word]


def test_a_start_is_not_repeated_after_a_tag_out(slow):
    slow.write("word", 0b101)
    slow.host.blocked["a"] = "Tagged out"
    slow.write("b", True)
    assert slow.written == [0b101, 0b110]


def test_a_pulse_that_shows_after_its_end_is_not_written_back(slow):
    slow.write("a", True)
    slow.write("a", False)
    slow.poll()
    slow.shown = 1
    slow.write("b", True)
    assert slow.written == [1, 0, 2]


@pytest.mark.parametrize(
    ("mishap", "error", "value", "word"),
    [
        ("write unanswered", NoReply, True, 2),
        ("write unanswered", NoReply, False, 2),
        ("write refused", DeviceError, False, 3),
    ],
)
def test_of_the_writes_that_were_not_acknowledged_only_a_possible_stop_is_kept(slow, mishap, error, value, word):
    slow.shown = int(not value)
    slow.mishap = mishap
    with pytest.raises(error):
        slow.write("a", value)
    slow.mishap = None
    slow.write("b", True)
    assert slow.written[1:] == [word]


def test_a_write_that_the_gate_stopped_is_not_sent_with_the_next(slow):
    slow.line.guard = refusing_after(1)
    with pytest.raises(Refused):
        slow.write("a", True)
    slow.line.guard = None
    slow.write("b", True)
    assert slow.written == [2]


@pytest.mark.parametrize("how", ["edit", "restart"])
def test_a_write_is_not_carried_to_another_address(slow, how):
    slow.write("a", True)
    getattr(slow, how)(address="13")
    slow.write("b", True)
    assert slow.written == [1, 2]


def miss_a_poll(slow):
    slow.mishap = "silent"
    with pytest.raises(NoReply):
        slow.poll()
    slow.mishap = None


def test_a_late_reply_is_not_written_back(slow):
    miss_a_poll(slow)
    slow.edit()
    slow.late = [0x7FF1]
    slow.write("b", True)
    assert slow.written == [2]


def test_nothing_is_written_while_replies_disagree(slow):
    miss_a_poll(slow)
    slow.late = [1, 4, 8, 16]
    with pytest.raises(Unanswered, match="nothing was written"):
        slow.write("b", True)
    assert slow.written == []


def test_a_refusal_that_may_be_about_an_earlier_write_proves_nothing(slow):
    slow.mishap = "write unanswered"
    with pytest.raises(NoReply):
        slow.write("word", 1)
    slow.mishap = "write refused"
    with pytest.raises(Unanswered):
        slow.write("word", 2)


def test_clearing_the_other_contacts_does_not_move_one_that_is_tagged_out():
    slow = SlowDevice("optrol", other_contacts="clear")
    slow.host.blocked["a"] = "Tagged out"
    slow.write("b", True)
    slow.shown = 1
    with pytest.raises(Refused, match="would turn off a"):
        slow.write("b", True)
    assert slow.written == [2]
