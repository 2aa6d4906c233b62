"""The master against a bus of simulated panels, over a pty."""

import pytest
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.bit_message import WriteMultipleCoilsRequest
from pymodbus.pdu.register_message import WriteMultipleRegistersRequest

from protocols.errors import NoCts, Refused
from protocols.horner.addresses import Reference
from protocols.horner.codec import Change
from protocols.horner.driver import DRIVER
from protocols.host import Sample
from protocols.line import Responder
from protocols.simulation import wall_clock
from protocols.values import DataType, WordOrder
from tests.protocols.rig import device, point, port

SETPOINT = Reference("R", 1)


class Wire(Responder):
    """Stands between master and panels, and loses or alters what the test says."""

    def __init__(self, simulator):
        self.simulator = simulator
        self.mishaps = []
        self.dead = set()
        self.last_reply = None

    def find(self, received):
        return self.simulator.find(received)

    def answer(self, request, peer):
        station = self.simulator.addressee(request)
        mishap = self.mishaps.pop(0) if station == "1" and self.mishaps else None
        if mishap == "request lost" or station in self.dead:
            return None
        if mishap == "old reply":
            return self.last_reply
        reply = self.simulator.answer(request, peer)
        if station == "1":
            self.last_reply = reply
        if mishap == "corrupt":
            return reply[:-1] + bytes([reply[-1] ^ 1])
        return None if mishap == "reply lost" else reply


class Bus:
    """Two panels. The master's clock is the test's, and it waits long only for replies that will come."""

    def __init__(self, rig, *table, read_only=False, **options):
        table = table or (
            point("setpoint", "%R1", sourced=True, writable=True),
            point("temp", "%R3", sourced=True),
            point("run", "%M1", sourced=True, writable=True),
        )
        self.devices = [
            device(
                f"panel{n}", str(n), *(point(f"{item}@{n}", item) for item in ("screen", "key:1", "key:32", "status"))
            )
            for n in (1, 2)
        ]
        options = {"turnaround_ms": 2, "assumed_layouts": True, **options}
        spec = port("horner", *self.devices, device("tables", "global", *table), options=options, read_only=read_only)
        self.simulator = DRIVER.simulator(spec, {"browsing": False}, wall_clock)
        self.wire, self.now = Wire(self.simulator), 0.0
        self.polling = rig.poll(spec, rig.respond(self.wire, spec.line))
        self.host, self.master = self.polling.host, self.polling.master
        self.master._clock = lambda: self.now
        exchange = self.polling.line.exchange

        def patient(request, find, *, timeout, quiet):
            station, next_mishap = self.simulator.addressee(request), self.wire.mishaps[:1]
            doomed = station in self.wire.dead or (station == "1" and next_mishap not in ([], ["old reply"], [None]))
            return exchange(request, find, timeout=0.1 if doomed else 20, quiet=quiet)

        self.polling.line.exchange = patient

    def scan(self, times=1):
        """Gives the frames sent."""
        self.polling.traces.clear()
        goal = self.polling.scanner.scans + times
        self.polling.until(lambda: self.polling.scanner.scans == goal)
        return self.polling.sent

    def polled(self):
        return [frame[0] for frame in self.scan() if frame[0]]

    @property
    def controls(self):
        return list(self.host.requests)


@pytest.mark.parametrize("framing", ["rtu", "ascii"])
def test_a_scan_fills_the_panels_and_reads_their_keys_and_screens(rig, framing):
    bus = Bus(rig, framing=framing)
    bus.host.samples = {"setpoint": Sample(440, True), "temp": Sample(-2, True), "run": Sample(True, True)}
    bus.simulator.panels[2].keys, bus.simulator.panels[2].screen = 1 << 31, 7
    bus.scan()
    assert (bus.simulator.words, bus.simulator.bits) == ({0: 440, 1: 0x8000, 2: 0xFFFE}, {0: True})
    assert bus.host.values == {
        "screen@1": 1,
        "key:1@1": False,
        "key:32@1": False,
        "status@1": 0,
        "screen@2": 7,
        "key:1@2": False,
        "key:32@2": True,
        "status@2": 0,
        "setpoint": 440,
        "temp": -2,
        "run": True,
    }
    assert bus.host.contacts == {"panel1": None, "panel2": None, "tables": None}


def test_full_tables_go_in_three_frames_that_pymodbus_reads(rig):
    wide = point("wide", "%R125", type=DataType.UINT32, order=WordOrder.CDAB, sourced=True)
    bus = Bus(rig, point("bit", "%M2000", sourced=True), wide, analog_length=250)
    bus.host.samples = {"bit": Sample(True, True), "wide": Sample(0x1234_5678, True)}
    frames = bus.scan()
    assert [(frame[0], frame[1], len(frame)) for frame in frames] == [
        *[(0, 15, 259), (0, 16, 259), (0, 16, 259)],
        *[(1, 4, 8), (2, 4, 8)],
    ]
    bits, low, high = WriteMultipleCoilsRequest(), WriteMultipleRegistersRequest(), WriteMultipleRegistersRequest()
    for frame, message in zip(frames, (bits, low, high), strict=False):
        message.x_decode(FramerRTU(DecodePDU(is_server=True)).decode(frame)[3][1:])
    assert (bits.address, bits.bits) == (0, [False] * 1999 + [True])
    assert (low.address, low.registers[-1], high.address, high.registers[0]) == (0, 0x5678, 125, 0x1234)


def test_cycling_sends_one_frame_a_scan(rig):
    bus = Bus(rig, broadcast="cycle", analog_length=130)
    heads = [[frame[1:6].hex() for frame in bus.scan() if not frame[0]] for _ in range(4)]
    assert heads == [["0f00000001"], ["100000007d"], ["10007d0005"], ["0f00000001"]]


def test_an_empty_table_is_not_broadcast(rig):
    assert [frame[1] for frame in Bus(rig, point("word", "%AI1")).scan()] == [16, 4, 4]


@pytest.mark.parametrize(("offsets", "first"), [("table", 0), ("reference", 100)])
def test_offsets_count_as_set(rig, offsets, first):
    bus = Bus(rig, point("word", "%R102", sourced=True, writable=True), analog_table="%R101", offsets=offsets)
    bus.host.samples["word"] = Sample(4, True)
    bus.scan()
    bus.simulator.panels[1].changes.append(Change(8, first + 1, 5))
    bus.scan(2)
    assert (bus.simulator.words, bus.controls) == ({first: 0x8000, first + 1: 4}, [("word", 5)])


@pytest.mark.parametrize(("options", "gap"), [({}, "8000"), ({"unused_word": 0}, "0000")])
def test_a_place_with_no_source_never_passes_for_a_reading_even_after_an_entry(rig, options, gap):
    bus = Bus(rig, point("entry", "%R1", writable=True, options={"quality_bit": "%M1"}), analog_length=2, **options)
    bus.scan()
    bus.simulator.enter(1, SETPOINT, 450)
    bus.scan(2)
    bus.now += 1
    bits, words, *_ = bus.scan()
    assert bus.controls == [("entry", 450)]
    assert bits[:-2] == bytes.fromhex("00 0f 0000 0001 01 00")
    assert words[:-2] == bytes.fromhex(f"00 10 0000 0002 04 8000 {gap}")
    assert bus.host.bad == {"entry": "It has no source, so the panels get its fail value."}


def test_a_source_that_is_not_good_is_sent_as_its_fail_value(rig):
    chosen = point("chosen", "%R1", sourced=True, options={"fail_value": 9999, "quality_bit": "%M2"})
    bus = Bus(rig, chosen, point("plain", "%R2", sourced=True))
    bus.host.samples = {"chosen": Sample(5, False), "plain": Sample(6, False)}
    bus.scan()
    assert (bus.simulator.words, bus.simulator.bits[1]) == ({0: 9999, 1: 0x8000}, False)
    assert set(bus.host.bad) == {"chosen", "plain"}
    bus.host.samples["chosen"] = Sample(5, True)
    bus.scan()
    assert (bus.simulator.words[0], bus.simulator.bits[1]) == (5, True)


def test_a_change_acts_at_once_and_keys_wait_for_the_end_of_the_scan(rig):
    bus = Bus(rig)
    bus.scan()
    bus.simulator.enter(1, Reference("M", 1), 1)
    bus.simulator.panels[1].keys = 1
    bus.polling.until(lambda: bus.controls)
    assert (bus.controls, bus.host.values["key:1@1"]) == ([("run", True)], False)
    bus.scan()
    assert bus.host.values["key:1@1"] is True


def test_unchanged_keys_are_handed_over_only_to_keep_them_fresh(rig):
    bus = Bus(rig)
    bus.scan()
    bus.host.values.clear()
    bus.scan()
    assert bus.host.values == {}
    bus.now += 1
    bus.scan()
    assert (bus.host.values["screen@1"], bus.host.periods["screen@1"]) == (1, 1)


@pytest.mark.parametrize(
    "mishaps",
    [
        [],
        ["reply lost", "corrupt", "request lost"],
        [None, "request lost"],
        [None, "reply lost", "reply lost"],
        [None, "old reply", None, "old reply"],
    ],
)
def test_each_change_acts_exactly_once_whatever_is_lost(rig, mishaps):
    bus = Bus(rig)
    bus.scan()
    for value in (450, 450, -3):
        bus.simulator.enter(1, SETPOINT, value)
    bus.wire.mishaps = list(mishaps)
    bus.scan(len(mishaps) + 5)
    assert bus.controls == [("setpoint", 450), ("setpoint", 450), ("setpoint", -3)]
    assert bus.host.contacts["panel1"] is None


def test_a_change_of_unknown_age_is_discarded(rig):
    bus = Bus(rig)
    bus.simulator.enter(1, SETPOINT, 1)
    bus.scan(2)
    bus.simulator.enter(1, SETPOINT, 2)
    bus.now += 11
    bus.scan(2)
    bus.simulator.enter(1, SETPOINT, 3)
    bus.scan(2)
    assert bus.controls == [("setpoint", 3)]
    assert ["waited too long" in event.text for event in bus.host.events] == [True, True]


@pytest.mark.parametrize(
    ("settings", "why"), [({"assumed_layouts": False}, "assumed_layouts"), ({"read_only": True}, "read-only")]
)
def test_changes_are_neither_taken_nor_acknowledged_unless_allowed(rig, settings, why):
    bus = Bus(rig, **settings)
    bus.scan()
    bus.simulator.enter(1, SETPOINT, 450)
    frames = bus.scan(3)
    assert (bus.controls, len(bus.simulator.panels[1].changes)) == ([], 1)
    assert [why in event.text for event in bus.host.events] == [True]
    assert any(frame[0] == 0 for frame in frames) != ("read_only" in settings)


def test_a_refused_change_does_not_fault_the_station(rig):
    bus = Bus(rig)
    bus.scan()
    for number in (2, 3, 1):
        bus.simulator.enter(1, Reference("R", number), 9)
    bus.scan(4)
    assert (bus.controls, bus.host.values["status@1"]) == ([("setpoint", 9)], 0)
    assert "No point has that address" in bus.host.events[0].text


def test_three_retries_then_a_fault_until_an_operator_clears_it(rig):
    bus = Bus(rig, clear_after_s=0)
    bus.scan()
    bus.wire.dead.add("1")
    assert [bus.polled() for _ in range(3)] == [[1, 2]] * 3
    assert bus.host.contacts["panel1"] is None
    assert [bus.polled() for _ in range(2)] == [[1, 2], [2]]
    assert bus.host.contacts["panel1"].code == bus.host.values["status@1"] == 0x81
    assert {name for name in bus.host.bad if "@" in name} == {"screen@1", "key:1@1", "key:32@1"}
    bus.wire.dead.clear()
    bus.now += 1e6
    assert bus.polled() == [2]
    assert bus.master.act(bus.devices[0], "clear_fault", None) == "Cleared status 81 hex of station 1"
    assert bus.polled() == [1, 2]
    assert (bus.host.contacts["panel1"], bus.host.values["status@1"]) == (None, 0)
    assert "screen@1" not in bus.host.bad


@pytest.mark.parametrize(("scenario", "status"), [("fault", 0x94), ("bad_reference", 0xA4), (None, 0xA3)])
def test_a_logical_error_faults_at_once_and_the_timer_clears_it(rig, scenario, status):
    bus = Bus(rig)
    if scenario:
        bus.simulator.trigger("1", scenario)
    else:
        bus.simulator.enter(1, Reference("R", 4), 0)
    assert [bus.polled(), bus.polled()] == [[1, 2], [2]]
    assert bus.host.values["status@1"] == status
    assert bus.host.facts["panel1"] == {"Station status": f"{status:X} hex, faulted"}
    bus.simulator.trigger("1", "normal")
    bus.now += 10
    assert bus.polled() == [1, 2]
    assert (bus.host.values["status@1"], bus.host.facts["panel1"]) == (0, {})


def test_a_fault_of_the_line_is_not_laid_on_the_panel(rig):
    def held_back(*_, **__):
        raise NoCts("The modem did not raise CTS", cure="Check the modem.")

    bus = Bus(rig)
    bus.polling.line.exchange = held_back
    bus.scan(4)
    assert bus.host.bad["screen@1"] == "Status 81 hex: The modem did not raise CTS (code 129). Check the modem."


def test_the_enter_scenario_nudges_a_good_setpoint(rig):
    bus = Bus(rig)
    bus.scan()
    with pytest.raises(Refused, match="good value"):
        bus.simulator.trigger("2", "enter")
    bus.host.samples["setpoint"] = Sample(440, True)
    bus.scan()
    bus.simulator.trigger("2", "enter")
    bus.scan(2)
    assert bus.controls == [("setpoint", 441)]


def test_the_timeout_is_twice_the_turnaround_and_the_reply_itself(rig):
    spec = port("horner", device("panel", "1"), options={"turnaround_ms": 10})
    polling, timeouts = rig.poll(spec, rig.simulate(spec)[1]), []
    receive = polling.line.receive
    polling.line.receive = lambda find, timeout, quiet: timeouts.append(timeout) or receive(find, timeout=20)
    polling.until(lambda: timeouts)
    assert timeouts == [pytest.approx(0.020 + 17 * 10 / 19200)]


def test_a_simulator_with_only_an_address_moves_for_a_default_master(rig):
    _, url = rig.simulate(port("horner", device("panel", "1")))
    polling = rig.poll(port("horner", device("panel", "1", point("screen", "screen"))), url)
    polling.until(lambda: polling.host.values, timeout=60)
    first = polling.host.values["screen"]
    polling.until(lambda: polling.host.values["screen"] != first, timeout=60)
