"""Runs a master's polls: on time, with retries, and without letting a dead device starve the rest."""

import heapq
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from threading import Event

from protocols.driver import Master, Next, Poll
from protocols.errors import LineError, ProtocolError, Refused, Unanswered
from protocols.specs import CommandMode, DeviceSpec

MAX_BACKOFF = 10.0
"""A silent device is tried again at least this often, in seconds, if the line has time."""
SHARE_FOR_LIVE = 2
"""After a wasted try on a silent device, live devices get the line for this many times as long."""
MIN_PERIOD = 0.001


@dataclass(slots=True)
class PollStatus:
    runs: int = 0
    failures: int = 0
    fault: ProtocolError | None = None
    """Why the last run failed. None if it worked, or none has ended."""
    last_success: datetime | None = None
    duration: float = 0.0
    """Seconds that the last successful exchange took."""


@dataclass(eq=False, slots=True)
class _Health:
    """What is known of one device."""

    reads: list["Entry"] = field(default_factory=list)
    answering: bool | None = None
    """None until it has answered or been given up on."""
    awaited: "Entry | None" = None
    """The poll being retried, or asked for a second opinion. The device's other polls wait for it."""
    doubted: bool = False
    cause: type[ProtocolError] | None = None
    """Why the host was told that it does not answer."""
    probes: int = 0
    not_before: float = 0.0


@dataclass(eq=False, slots=True)
class Entry:
    poll: Poll
    health: _Health
    status: PollStatus = field(default_factory=PollStatus)
    slot: float = 0.0
    """When this period's run was due. The next is counted from it, so that the period does not drift."""
    due: float = 0.0
    ticket: int = -1
    tries: int = 0
    unanswered_runs: int = 0

    @property
    def scheduled(self) -> bool:
        return self.poll.command is None or self.poll.command.mode is CommandMode.CONTINUOUS


class Scanner:
    """Call `step` whenever `wait` has passed. Anything else may use the line between steps."""

    def __init__(self, master: Master, clock: Callable[[], float] = time.monotonic) -> None:
        self.master = master
        self.scans = 0
        """How often the end of the command list has been reached."""
        self.scan_time = 0.0
        """Seconds that the line spent on the last whole scan."""
        self.error_replies = 0
        """Tries that failed although the line got a valid reply, as with an exception or a gateway's refusal."""
        self._clock = clock
        self._health = {device.id: _Health() for device in master.port.devices}
        self.entries = [
            Entry(poll, self._health[poll.device.id] if poll.device else _Health(answering=True))
            for poll in master.polls()
        ]
        for entry in self.entries:
            if entry.scheduled and not entry.poll.writes:
                entry.health.reads.append(entry)
        self._queue: list[tuple[float, int, Entry]] = []
        self._tickets = count()
        self._suspects_wait_until = self._probes_wait_until = 0.0
        self._unscanned: set[Entry] = set()
        self._busy = 0.0
        self.restart()

    def restart(self) -> None:
        """Begin afresh, as when the line has just been opened."""
        self._queue.clear()
        self._suspects_wait_until = self._probes_wait_until = 0.0
        now = self._clock()
        for entry in self.entries:
            entry.tries = entry.unanswered_runs = entry.health.probes = 0
            entry.health.awaited, entry.health.doubted, entry.health.not_before = None, False, 0.0
            if entry.scheduled:
                entry.slot = now
                self._push(entry, now)
        self._begin_scan()

    def wait(self) -> float:
        """Seconds until a poll is due."""
        if not self._settle():
            return math.inf
        return max(self._queue[0][0] - self._clock(), self.master.line.quiet_left())

    def step(self) -> None:
        """Make one try of the poll that is most overdue. Raises only `LineError`."""
        if not self._settle():
            return
        due, _, entry = heapq.heappop(self._queue)
        started = self._clock()
        try:
            more = self._run(entry)
        except LineError:
            self._push(entry, due)
            raise
        except Unanswered as fault:
            self._unanswered(entry, fault, self._clock() - started)
        except ProtocolError as fault:
            self._failed(entry, fault)
            self._reschedule(entry)
        else:
            if more is None:
                self._reschedule(entry)
            else:
                self._push(entry, -math.inf if more is Next.CONTINUE else self._clock())

    def run(self, stop: Event) -> None:
        """Poll until told to stop, where nothing else wants the line."""
        while not stop.wait(min(self.wait(), 1.0)):
            if self.wait() <= 0:
                self.step()

    def run_now(self, entry: Entry) -> None:
        """Run a poll to its end, out of turn, with the usual tries. Raises what stopped it."""
        tries = 0
        while True:
            try:
                if self._run(entry) is None:
                    return
            except ProtocolError as fault:
                tries += 1
                if entry.poll.writes or not isinstance(fault, Unanswered) or tries >= self.master.line.settings.tries:
                    self._failed(entry, fault)
                    raise

    def hurry(self, device_id: int | None = None) -> None:
        """Bring the scheduled reads of a device, or of all, forward to now."""
        now = self._clock()
        for entry in self.entries:
            device = entry.poll.device
            if entry.scheduled and not entry.poll.writes and (not device or device_id in (None, device.id)):
                entry.slot, entry.health.not_before = now, 0.0
                self._push(entry, now)

    def line_lost(self, fault: LineError) -> None:
        for device in self.master.port.devices:
            self._lose_device(device, fault)
        for entry in self.entries:
            if entry.scheduled:
                entry.status.fault = fault
                if entry.poll.device is None:
                    self.master.lost(None, entry.poll.points, fault)

    def _run(self, entry: Entry) -> Next | None:
        started, heard = self._clock(), self.master.line.counters.frames_received
        counters = self.master.line.counters
        unanswered = counters.unanswered
        try:
            more = entry.poll.run()
        except (LineError, Refused):
            raise
        except ProtocolError as fault:
            self.error_replies += counters.frames_received != heard and counters.unanswered == unanswered
            if not isinstance(fault, Unanswered):
                self._answered(entry)
            raise
        finally:
            self._busy += self._clock() - started
        if self.master.line.counters.frames_received != heard:  # a run with nothing to ask proves nothing
            self._answered(entry)
            entry.status.duration = self._clock() - started
        if more is None:
            entry.status.runs += 1
            entry.status.fault = None
            entry.status.last_success = self.master.host.now()
        return more

    def _answered(self, entry: Entry) -> None:
        health, device = entry.health, entry.poll.device
        entry.tries = entry.unanswered_runs = 0
        was_answering = health.answering
        health.answering, health.awaited, health.doubted, health.probes, health.not_before = True, None, False, 0, 0.0
        if device and not was_answering:
            self.master.host.contact(device, None)
            if was_answering is False:
                for other in health.reads:
                    other.slot, other.unanswered_runs = self._clock(), 0
                    self._push(other, other.slot)

    def _unanswered(self, entry: Entry, fault: Unanswered, took: float) -> None:
        health, device, now = entry.health, entry.poll.device, self._clock()
        free_at = now + self.master.line.quiet_left()
        self._suspects_wait_until = max(self._suspects_wait_until, free_at)
        entry.tries += 1
        if device is None or entry.poll.writes:
            self._failed(entry, fault)
            self._reschedule(entry)
        elif health.answering is False:
            if type(fault) is not health.cause:  # Noise may have given way to silence, which has another cure.
                health.cause = type(fault)
                self.master.host.contact(device, fault)
            self._failed(entry, fault)
            self._back_off(entry, took + free_at - now)
        elif entry.tries < self.master.line.settings.tries and not health.doubted and not entry.unanswered_runs:
            health.awaited = entry
            self._push(entry, free_at)
        else:
            self._give_up(entry, device, fault)

    def _give_up(self, entry: Entry, device: DeviceSpec, fault: Unanswered) -> None:
        """Some devices ignore a request that they dislike, so ask for something else before calling one silent."""
        health, now = entry.health, self._clock()
        if entry.tries > 1:
            fault = type(fault)(
                f"{fault.message.rstrip('.')} after {entry.tries} tries", code=fault.code, cure=fault.cure
            )
        if health.doubted and health.awaited is entry:
            earlier = (other.status.fault for other in health.reads if other.unanswered_runs)
            fault = next((known for known in earlier if isinstance(known, Unanswered)), fault)
        self._failed(entry, fault)
        entry.unanswered_runs += 1
        witnesses = [other for other in health.reads if not other.unanswered_runs]
        if witnesses and not health.doubted:
            witness = max(witnesses, key=lambda other: other.status.runs - other.status.failures)
            health.awaited, health.doubted = witness, True
            witness.slot = now
            self._push(witness, now)
            self._reschedule(entry, min(2.0 ** min(entry.unanswered_runs, 8), MAX_BACKOFF))
            return
        health.answering, health.awaited, health.doubted = False, None, False
        health.cause = type(fault)
        self.master.host.contact(device, fault)
        self._lose_device(device, fault)
        for other in health.reads:
            other.status.fault = fault
        self._back_off(entry, 0.0)

    def _lose_device(self, device: DeviceSpec, fault: ProtocolError) -> None:
        polled = {point.id: point for entry in self._health[device.id].reads for point in entry.poll.points}
        self.master.lost(device, list(polled.values()), fault)

    def _back_off(self, entry: Entry, wasted: float) -> None:
        health, now = entry.health, self._clock()
        health.not_before = now + min(2.0 ** min(health.probes, 8), MAX_BACKOFF)
        health.probes += 1
        if any(other.answering for other in self._health.values()):
            self._probes_wait_until = now + self.master.line.quiet_left() + SHARE_FOR_LIVE * wasted
        self._scanned(entry)
        # Just behind its siblings, so that the next probe asks for something else.
        self._push(entry, max(health.not_before, self._probes_wait_until, self._suspects_wait_until) + MIN_PERIOD)

    def _failed(self, entry: Entry, fault: ProtocolError) -> None:
        entry.tries = 0
        entry.status.runs += 1
        entry.status.failures += 1
        entry.status.fault = fault
        if not entry.poll.writes and entry.health.answering is not False:
            self.master.lost(entry.poll.device, entry.poll.points, fault)

    def _reschedule(self, entry: Entry, at_least: float = 0.0) -> None:
        health, now = entry.health, self._clock()
        if health.awaited is entry:
            health.awaited, health.doubted = None, False
        entry.slot = max(entry.slot + max(entry.poll.period, MIN_PERIOD), now + at_least)
        self._push(entry, entry.slot)
        self._scanned(entry)

    def _push(self, entry: Entry, due: float) -> None:
        entry.ticket, entry.due = next(self._tickets), due
        heapq.heappush(self._queue, (due, entry.ticket, entry))

    def _settle(self) -> bool:
        """Bring a poll that may run to the head of the queue, putting back those that must wait."""
        while self._queue:
            due, ticket, entry = self._queue[0]
            if ticket != entry.ticket:
                heapq.heappop(self._queue)
            elif due < (earliest := self._earliest(entry, due)):
                heapq.heappop(self._queue)
                self._push(entry, earliest)
                if entry.health.answering is False:
                    self._scanned(entry)
            else:
                return True
        return False

    def _earliest(self, entry: Entry, due: float) -> float:
        health = entry.health
        if health.awaited and health.awaited is not entry:
            return health.awaited.due + MIN_PERIOD
        if due == -math.inf or (health.answering and not health.awaited and not entry.unanswered_runs):
            return due
        if health.answering is False:
            return max(health.not_before, self._probes_wait_until, self._suspects_wait_until)
        # After any timeout, the devices that do answer get a turn before the next doubtful try.
        # One that has never been heard also lets those that are yet to be asked go first.
        return self._suspects_wait_until + MIN_PERIOD * (health.answering is None and health.awaited is entry)

    def _scanned(self, entry: Entry) -> None:
        if entry in self._unscanned:
            self._unscanned.remove(entry)
            if not self._unscanned:
                self.scans += 1
                self.scan_time = self._busy
                self._begin_scan()

    def _begin_scan(self) -> None:
        """A scan is one run of each of the fastest polls; slower ones fall into some scans and not others."""
        scheduled = [entry for entry in self.entries if entry.scheduled]
        fastest = min((entry.poll.period for entry in scheduled), default=0.0)
        self._unscanned = {entry for entry in scheduled if entry.poll.period <= fastest}
        self._busy = 0.0
