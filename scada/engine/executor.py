"""Puts controls on the wire: once, in time, and with an honest outcome."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import Any

from django.db import Error as DatabaseError
from django.db import connection, transaction
from django.utils import timezone

from protocols.errors import DeviceError, LineError, ProtocolError, Refused, Unanswered
from protocols.host import Pulse
from protocols.scanner import Scanner
from protocols.values import DataType, Value
from scada.controls import pulses
from scada.controls.ledger import fetch, move
from scada.controls.models import Control, Kind, Release, State
from scada.controls.planning import hindrance
from scada.controls.tagouts import tag_outs
from scada.engine.claiming import brief_visit
from scada.engine.clerk import Clerk
from scada.engine.host import EngineHost
from scada.plant.catalog import PointInfo, catalog
from scada.plant.scaling import from_raw, to_served, words

RELEASE_RETRY = 0.5
MAX_POLL_HOLD_OFF = 2.0
FALLEN_SILENT = 0.45
"""With less than this left of a hold, word from its key is overdue."""
STOPPED = "The engine was stopped while carrying it out."

Outcome = tuple[State, str, dict[str, Any]]
"""With its cause, and the other fields to store."""


class TooLate(Refused):
    pass


@dataclass(slots=True)
class _Pending:
    """An output that is on, or may be."""

    control: Control
    due: float
    held: bool = False
    retrying: bool = False


class Executor:
    def __init__(self, scanner: Scanner, host: EngineHost, clerk: Clerk) -> None:
        self._scanner = scanner
        self._master = scanner.master
        self._host = host
        self._clerk = clerk
        self._deadline: float | None = None
        self._acted = False
        # Whatever an earlier engine left on is turned off at once.
        left_on = Release.objects.filter(point__device__port_id=host.port.id).select_related("control")
        self._pending = {release.control_id: _Pending(release.control, 0.0) for release in left_on}

    @property
    def busy(self) -> bool:
        return self._deadline is not None

    def guard(self, acts: bool) -> None:
        """The line calls this just before each frame."""
        if acts and self._deadline is not None:
            if time.monotonic() >= self._deadline:
                raise TooLate("Its deadline passed before the line was free, so nothing was sent")
            self._acted = True

    def carry_out(self, control_id: int, received: float) -> None:
        """`received` is when the order came, on the monotonic clock."""
        control = self._claim_between_releases(control_id, received + self._host.port.driver.control_deadline)
        if control is None:
            return
        self._acted, self._host.in_control = False, True
        outcome: Outcome | None = None
        try:
            outcome = self._attempt(control)
        finally:
            self._deadline, self._host.in_control = None, False
            state, cause, fields = outcome or (State.UNKNOWN if self._acted else State.FAILED, STOPPED, {})
            self._clerk.put(partial(move, control, state, cause, **fields))
            if not self._acted and control.pk in self._pending:
                del self._pending[control.pk]
                self._clerk.put(Release.objects.filter(control=control).delete)

    def hold(self, control_id: int, received: float) -> None:
        if (pending := self._pending.get(control_id)) and pending.held:
            pending.due = max(pending.due, received + pulses.HOLD_MS / 1000)

    def let_go(self, control_id: int) -> None:
        if pending := self._pending.get(control_id):
            pending.due, pending.held = 0.0, False

    def next_release(self) -> float:
        """Seconds until an output must be turned off."""
        return min((pending.due for pending in self._pending.values()), default=math.inf) - time.monotonic()

    def holds_off_polls(self) -> bool:
        """A poll that timed out now would stretch a pulse. A held key's end is in sight only once it falls silent."""
        line = self._master.line.settings
        poll, now = min(line.timeout + line.quiet, MAX_POLL_HOLD_OFF), time.monotonic()
        return any(
            pending.due - now < (min(poll, FALLEN_SILENT) if pending.held else poll) and not pending.retrying
            for pending in self._pending.values()
        )

    def release_due(self, *, everything: bool = False) -> None:
        for pending in list(self._pending.values()):
            if everything or pending.due <= time.monotonic():
                self._release(pending)

    def _release(self, pending: _Pending) -> None:
        point, pending.held = self._host.plant.points[pending.control.point_id or 0], False
        try:
            self._master.write(point.device.spec, point.spec, bool(to_served(point, False)))
        except ProtocolError as fault:
            # Polling goes on between the tries.
            pending.due, pending.retrying = time.monotonic() + self._master.line.quiet_left() + RELEASE_RETRY, True
            if isinstance(fault, LineError):
                raise
        else:
            del self._pending[pending.control.pk]
            self._clerk.put(partial(pulses.released, pending.control))
            self._scanner.hurry(point.device.id)

    def _claim_between_releases(self, control_id: int, latest: float) -> Control | None:
        """An output that is on must not stay on because the database keeps the next control waiting."""
        while True:
            try:
                with brief_visit(min(self.next_release(), max(latest - time.monotonic(), 1))):
                    return self._claim(control_id, latest)
            except DatabaseError:  # With no record of the claim nothing is sent, and the control expires.
                connection.close()
                self._deadline = None
                if self.next_release() > 0 or time.monotonic() >= latest:
                    return None
            self.release_due()

    def _claim(self, control_id: int, latest: float) -> Control | None:
        plant, line = catalog(), self._master.line.settings
        with transaction.atomic():
            control = fetch(control_id, lock=True)
            if not control or control.state != State.SENT or control.claimed or control.port_id != self._host.port.id:
                return None
            now = timezone.now()
            # By both clocks, in case the wall clock has been set back.
            left = min((control.deadline - now).total_seconds(), latest - time.monotonic())
            deadline = time.monotonic() + left
            if left <= 0:
                move(control, State.EXPIRED, "The line was not free before its deadline, so nothing was sent.")
                return None
            cause = hindrance(plant, control, tag_outs()) or hindrance(self._host.plant, control, ())
            if not cause and not self._master.line.is_open:
                cause = f"Port {self._host.port.name} is not open, so nothing was sent."
            if cause := cause or pulses.store_release(control):
                move(control, State.FAILED, cause)
                return None
            control.claimed = True
            control.give_up = now + timedelta(seconds=left + 2 * line.timeout + line.quiet + 2)
            control.save(update_fields=["claimed", "give_up"])
        self._deadline = deadline
        if pulses.pulse_ms(control):
            self._pending[control.pk] = _Pending(control, 0.0)
        return control

    def _attempt(self, control: Control) -> Outcome:
        point = self._host.plant.points.get(control.point_id or 0)
        try:
            said = self._send(control, point)
        except TooLate as fault:
            return (State.UNKNOWN if self._acted else State.EXPIRED), fault.words(), {}
        except ProtocolError as fault:
            if not self._acted or isinstance(fault, DeviceError | Refused):
                return State.FAILED, fault.words(), {}
            cause = f"It was sent once and not confirmed: {fault.words()}"
            if point and control.kind == Kind.SET and isinstance(fault, Unanswered):
                return self._settle(control, point, cause)
            return State.UNKNOWN, cause, {}
        if point and control.kind == Kind.SET and (value := self._read_back(point)) is not None:
            if not _same(point, value, control.new):
                return State.DONE, f"It reads back {words(point, value)}, not {control.new_text}.", {"agrees": False}
            return State.DONE, "", {"agrees": True}
        return State.DONE, said, {}

    def _send(self, control: Control, point: PointInfo | None) -> str:
        device = self._host.plant.devices[control.device_id].spec
        if point and control.kind == Kind.PULSE:
            pulse = Pulse("raise" if control.name == "raise" else "lower", control.duration_ms or 0)
            self._master.pulse(device, point.spec, pulse)
        elif point:
            # JSON does not tell 44.0 from 44 in every database.
            self._master.write(device, point.spec, float(control.raw) if point.type.is_float else control.raw)
            if (pending := self._pending.get(control.pk)) and control.kind == Kind.HOLD:
                # From when the key was last heard of, however long the write took.
                pending.due, pending.held = self._deadline or 0.0, True
                self._scanner.hurry(device.id)
            elif pending:
                pending.due = time.monotonic() + (pulses.pulse_ms(control) or 0) / 1000
        elif control.kind == Kind.ACTION:
            return self._master.act(device, control.name, control.raw)
        else:
            self._run_command(control)
        return ""

    def _run_command(self, control: Control) -> None:
        entries = [
            entry
            for entry in self._scanner.entries
            if (poll := entry.poll).command and poll.command.name == control.name
            if poll.device and poll.device.id == control.device_id
        ]
        if not entries:
            raise Refused(f"Command {control.name} has nothing to do: no point names it")
        for entry in entries:
            self._scanner.run_now(entry)

    def _settle(self, control: Control, point: PointInfo, cause: str) -> Outcome:
        if (value := self._read_back(point)) is None:
            return State.UNKNOWN, cause, {}
        if _same(point, value, control.new):
            return State.DONE, "Its reply was lost, but it reads back as sent.", {"agrees": True}
        # A start or trip output may have acted and cleared itself, so only a number that stayed put proves failure.
        unmoved = point.type is not DataType.BOOL and _same(point, value, control.old)
        return (
            State.FAILED if unmoved else State.UNKNOWN,
            f"{cause} It reads back {words(point, value)}.",
            {"agrees": False},
        )

    def _read_back(self, point: PointInfo) -> Value | None:
        with suppress(ProtocolError):
            if point.location.readable and (raw := self._master.read_back(point.device.spec, point.spec)) is not None:
                return from_raw(point, raw)
        return None


def _same(point: PointInfo, one: Value, other: Value | None) -> bool:
    if isinstance(one, str) or isinstance(other, str) or other is None:
        return str(one).rstrip() == str(other).rstrip()
    return math.isclose(one, other, rel_tol=1e-6) if point.type.is_float else one == other
