"""One served RTU: takes a decoded request, and gives a reply or raises `Refused` with the manual's code."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from protocols.harris import messages as m
from protocols.harris.addresses import place_all, rtu_address
from protocols.harris.clock import DAY_MS, RtuClock, clock_zone, time_of_day
from protocols.harris.codec import Layout
from protocols.harris.codes import Code, refusal
from protocols.harris.freezer import Freezer, interval_words
from protocols.harris.inputs import Inputs
from protocols.harris.journal import Journal
from protocols.harris.outputs import Outputs
from protocols.harris.settings import DeviceOptions, PortOptions
from protocols.host import Host
from protocols.kept import LastWrite
from protocols.specs import DeviceSpec, PortSpec
from protocols.values import Value


@dataclass(slots=True)
class Turn:
    """A message on the line and what came of it, which decides what the next one may do."""

    address: int
    request: m.Request
    peer: str
    at: float
    acted: bool = False
    reply: m.Reply | None = None


class ServedRtu:
    def __init__(
        self, port: PortSpec, options: PortOptions, device: DeviceSpec, host: Host, monotonic: Callable[[], float]
    ) -> None:
        self.device = device
        self.address = rtu_address(device.address)
        self.layout = Layout(DeviceOptions.read(device.options).ports, options)
        self._port = port
        self._options = options
        self._host = host
        points = place_all(device)
        self._clock = RtuClock(clock_zone(port, options))
        self._synced: datetime | None = None
        self._journal = Journal(device, host, monotonic)
        accumulators = [placed for placed in points if placed.kind.is_accumulator and placed.point.sourced]
        self.freezer = Freezer(device, accumulators, self._clock, host)
        self.inputs = Inputs(self.layout, points, options, self.freezer, host)
        self._outputs = Outputs(points, host, self._journal)
        self.last_write = LastWrite(host, device, self.address, options.repeat_window_ms)
        self._announced = False

    def continue_from(self, earlier: "ServedRtu") -> None:
        self._synced = earlier._synced
        self.freezer.continue_from(earlier.freezer)
        self.inputs.continue_from(earlier.inputs)
        self._announced = earlier._announced and self.inputs.power_failed == earlier.inputs.power_failed

    def tick(self) -> None:
        self._announce_start()
        self.freezer.tick()

    def _announce_start(self) -> None:
        """Not when it is built, since it may yet carry on from the RTU before it."""
        if not self._announced:
            self._announced = True
            text = "The RTU started: its power-fail flag is up until the master resets it"
            self._journal.add("power_fail", text, active=True)

    def facts(self) -> dict[str, Value | datetime | None]:
        return {
            "Clock offset": self._clock.offset_words,
            "Last time sync": self._synced,
            "Freeze interval": interval_words(self.freezer.minutes),
            "Next freeze": self.freezer.next,
            "Last freeze": self.freezer.last,
            "Power-fail flag": "Up" if self.inputs.power_failed else "Reset",
        }

    def handle(self, turn: Turn, previous: Turn | None) -> m.Reply:
        """`previous` is the message just before, if that had the same sender and address."""
        self._announce_start()
        match request := turn.request:
            case m.ControlArm() | m.SetpointArm():
                self._outputs.check(request)
                return m.Echo(request)
            case m.ControlOperate() | m.SetpointOperate():
                self._operate(turn, previous)
            case m.RaiseLower():
                self._outputs.pulse(request, self._origin(turn), lambda: setattr(turn, "acted", True))
            case m.PowerFailReset():
                self._reset_power_fail()
            case m.TimeSync(ms):
                return m.TimeReply(self._sync(ms))
            case m.PlainTimeSync():
                self._sync_plainly(request)
            case m.TimeAdjust(ms):
                self._adjust(ms)
                turn.acted = True
            case m.FreezeInterval(minutes):
                self._set_freeze(minutes)
                turn.acted = True
            case _:
                return self.inputs.read(request)
        return m.Ack()

    def _origin(self, turn: Turn) -> str:
        client = f" at {turn.peer}" if turn.peer else ""
        return f"Harris master{client} on {self._port.name}, RTU {self.address}"

    def _operate(self, turn: Turn, previous: Turn | None) -> None:
        if not (previous and previous.reply and isinstance(arm := previous.request, m.ControlArm | m.SetpointArm)):
            raise refusal(Code.SEQUENCE, "An operate came that was not the very next message after an arm")
        if arm.operate() != turn.request:
            raise refusal(Code.SEQUENCE, "An operate came that does not match its arm")
        if (waited := (turn.at - previous.at) * 1000) > self._options.arm_timeout_ms:
            raise refusal(Code.CONTROL_TIMEOUT, f"An operate came {waited:.0f} ms after its arm")
        self._outputs.operate(arm, self._origin(turn))

    def _reset_power_fail(self) -> None:
        if self.inputs.power_failed:
            self._journal.add("power_fail", "The master reset the power-fail flag", active=False)
        self.inputs.power_failed = False

    def _sync(self, ms: int) -> bool:
        if ms >= DAY_MS:
            self._journal.add("time_sync", f"Time sync from the master refused: {time_of_day(ms)} is not a time of day")
            return False
        before = self._clock.offset_ms
        self._synced = self._host.now()
        self._clock.set(self._synced, ms)
        self._clock_moved(before, f"Time sync from the master: {time_of_day(ms)}")
        return True

    def _sync_plainly(self, time: m.PlainTimeSync) -> None:
        if time.hour > 23 or time.minute > 59 or time.second > 59:
            raise refusal(Code.INVALID_FUNCTION, f"{time.hour}:{time.minute:02}:{time.second:02} is not a time of day")
        self._sync(((time.hour * 60 + time.minute) * 60 + time.second) * 1000)

    def _adjust(self, ms: int) -> None:
        self._clock.offset_ms += ms
        self._clock_moved(self._clock.offset_ms - ms, f"Time sync adjusted by the master: {ms} ms added")

    def _clock_moved(self, offset_before: int, text: str) -> None:
        offset = self._clock.offset_ms
        self.freezer.clock_moved(offset - offset_before)
        self._journal.add("time_sync", f"{text}; clock offset {self._clock.offset_words}", offset_ms=offset)

    def _set_freeze(self, minutes: int) -> None:
        if minutes not in m.FREEZE_CHOICES:
            raise refusal(Code.INVALID_FUNCTION, f"{minutes} minutes is not a freeze interval")
        self.freezer.command(minutes)
        self._journal.freeze(minutes, "from the master")
