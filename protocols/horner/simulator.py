"""A bus of OIU037 panels, which follow the same assumed layout as the master."""

from collections import deque
from dataclasses import dataclass, field
from types import MappingProxyType

from protocols.errors import DeviceError, Refused
from protocols.horner.addresses import GLOBAL, TYPE_CODES, Reference, parse_station
from protocols.horner.codec import POLL, Change, Report, encode_poll, encode_report
from protocols.horner.settings import PortOptions, SimulatorOptions
from protocols.horner.tables import Tables
from protocols.line import Span
from protocols.modbus.codec import Code, Function, Write, decode_bits, decode_request, encode_exception, encode_reply
from protocols.modbus.framing import BROADCAST, FRAMINGS, Frame
from protocols.modbus.serving import to_words
from protocols.simulation import Clock, Simulator
from protocols.specs import PortSpec

SCREENS = 4
SECONDS_ON_A_SCREEN = 3.1
"""No round number: a scan in step with it would never see a key down."""
UNUSED_TYPE = 22


@dataclass(slots=True)
class Panel:
    keys: int = 0
    screen: int = 1
    failed: bool = False
    changes: deque[Change] = field(default_factory=deque)
    offered_in: bool | None = None
    """The phase of the poll that the first change was given to."""

    def offer(self, phase: bool) -> Change | None:
        if self.offered_in is not None and self.offered_in != phase:
            self.changes.popleft()
        self.offered_in = phase if self.changes else None
        return self.changes[0] if self.changes else None


class HornerSimulator(Simulator):
    scenarios = MappingProxyType(
        {
            "enter": "Someone changes the first writable word by one",
            "bad_reference": "A screen writes to a reference of the wrong type",
            "fault": "The panel fails",
            "normal": "Back to normal",
        }
    )

    def __init__(self, port: PortSpec, options: SimulatorOptions, clock: Clock) -> None:
        self._layout = PortOptions.read(port.options)
        self._framing = FRAMINGS[self._layout.framing]
        self._tables = Tables(port, self._layout)
        self._phases = {encode_poll(self._layout, phase): phase for phase in (False, True)}
        self._clock = clock
        self._browsing = options.browsing
        self._raised = False
        numbers = (parse_station(device.address) for device in port.devices)
        self.panels = {number: Panel() for number in numbers if number != GLOBAL}
        self.bits: dict[int, bool] = {}
        self.words: dict[int, int] = {}
        """The tables as broadcast, by offset on the wire."""
        self.turnaround = options.turnaround_ms / 1000
        self.idle_drop = self._framing.patience

    def find(self, received: bytes) -> Span | None:
        return self._framing.find_request(received)

    def addressee(self, request: bytes) -> str | None:
        unit = self._framing.unwrap(request).unit
        return str(unit) if unit in self.panels else None

    def answer(self, request: bytes, peer: str) -> bytes | None:
        frame = self._framing.unwrap(request)
        if frame.unit == BROADCAST:
            self._store(frame.pdu)
        if frame.unit not in self.panels:
            return None
        return self._framing.encode(Frame(frame.unit, self._reply(frame.unit, frame.pdu)))

    def enter(self, station: int, reference: Reference, word: int) -> None:
        """Queue a data change, as the panel's Enter key does."""
        offset = reference.number - self._tables.of(reference).origin
        self.panels[station].changes.append(Change(TYPE_CODES[reference.type], offset, word & 0xFFFF))

    def trigger(self, address: str, scenario: str) -> None:
        number = parse_station(address)
        if number not in self.panels or scenario not in self.scenarios:
            raise Refused(f"This simulator has no scenario '{scenario}' for station {address}")
        if scenario == "enter":
            self._nudge(number)
        elif scenario == "bad_reference":
            self.panels[number].changes.append(Change(UNUSED_TYPE, 0, 1))
        else:
            self.panels[number].failed = scenario == "fault"

    def _nudge(self, station: int) -> None:
        """Up and down by turns, so that the setpoint does not wander off."""
        table = self._tables.analog
        slot = next((slot for slot in table.slots if slot.point.writable), None)
        shown = None if slot is None else self.words.get(slot.reference.number - table.origin)
        if slot is None or shown is None or shown.to_bytes(2) == slot.fail_data:
            raise Refused("The panel shows no writable word with a good value")
        self._raised = not self._raised
        self.enter(station, slot.reference, shown + (1 if self._raised else -1))

    def _store(self, pdu: bytes) -> None:
        try:
            request = decode_request(pdu)
        except DeviceError:
            return
        if isinstance(request, Write) and request.function == Function.WRITE_COILS:
            self.bits.update(enumerate(decode_bits(request.data, request.count), request.start))
        elif isinstance(request, Write) and request.function == Function.WRITE_REGISTERS:
            self.words.update(enumerate(to_words(request.data), request.start))

    def _reply(self, number: int, pdu: bytes) -> bytes:
        panel = self.panels[number]
        phase = self._phases.get(pdu)
        if panel.failed:
            return encode_exception(pdu[0], Code.DEVICE_FAILURE)
        if phase is None:
            return encode_exception(pdu[0], Code.ILLEGAL_ADDRESS if pdu[0] == POLL else Code.ILLEGAL_FUNCTION)
        if self._browsing:
            turn, within = divmod(self._clock().timestamp() + number * 2.7, SECONDS_ON_A_SCREEN)
            panel.screen = int(turn) % SCREENS + 1
            panel.keys = 1 << panel.screen - 1 if within < SECONDS_ON_A_SCREEN / 2 else 0
        report = Report(panel.keys, panel.screen, panel.offer(phase), phase)
        return encode_reply(pdu, encode_report(self._layout, report))
