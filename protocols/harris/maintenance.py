"""What a master does for an RTU besides reading it: its clock, its freezes and its power-fail flag."""

import math
import time
from datetime import datetime

from protocols.errors import DeviceError, Refused, Unanswered
from protocols.harris import assumed
from protocols.harris import messages as m
from protocols.harris.clock import RtuClock, time_of_day
from protocols.harris.freezer import interval_words
from protocols.harris.journal import Journal
from protocols.harris.link import Link
from protocols.harris.messages import Op, Status
from protocols.harris.ports import PortType
from protocols.host import Host
from protocols.kept import Kept
from protocols.values import Value

KEY = "freeze_sent"
TIME_SYNC_CHARACTERS = 8
MAX_ADJUST_MS = 4095


class Maintenance:
    """No op code reads an RTU's clock or interval, so the facts shown are what was last sent."""

    def __init__(self, link: Link, clock: RtuClock, host: Host, journal: Journal) -> None:
        self.power_failed = False
        self._link = link
        self._clock = clock
        self._host = host
        self._journal = journal
        self._synced: datetime | None = None
        self._kept = Kept(host, link.device, KEY, link.address)
        self._sent: dict[str, int] | None = None
        self._shown: dict[str, Value | datetime | None] = {}

    @property
    def _minutes(self) -> int | None:
        if self._sent is None:
            self._sent = self._kept.recall()
        return self._sent.get("minutes")

    def continue_from(self, earlier: "Maintenance") -> None:
        self.power_failed = earlier.power_failed
        self._synced = earlier._synced
        self._sent = earlier._sent

    def heard(self, status: Status) -> None:
        """Take note of the RTU's status in a reply."""
        failed = Status.POWER_FAIL in status
        if failed and not self.power_failed:
            self._journal.add("power_fail", "The RTU reports a power failure or a restart", active=True)
            self._synced = None
            if self._minutes is not None:
                self._remember({})
        self.power_failed = failed
        self._show()

    def require_allowed(self, action: str) -> None:
        if action == "freeze_interval":
            assumed.require_allowed(Op.FREEZE_INTERVAL, self._link.wire)
        elif action == "time_sync" and self._link.options.time_sync == "plain":
            assumed.require_allowed(Op.PLAIN_TIME_SYNC, self._link.wire)

    def do(self, action: str, argument: int | None) -> str:
        match action:
            case "time_sync":
                outcome = self._sync()
            case "freeze_interval":
                outcome = self._freeze(argument)
            case "power_fail_reset":
                outcome = self._reset()
            case "port_scan":
                outcome = self._scan()
            case _:
                raise Refused(f"A Harris RTU has no action '{action}'")
        self._show()
        return outcome

    def _sync(self) -> str:
        time.sleep(self._link.line.quiet_left())  # or the time would be old before it left
        now = self._host.now()
        ms = self._clock.since_midnight(now)
        remark = ""
        if self._link.options.time_sync == "plain":
            ms = ms // 1000 * 1000
            self._link.ask(m.PlainTimeSync(ms // 3_600_000, ms // 60_000 % 60, ms // 1000 % 60), m.Ack, acts=True)
        elif self._link.ask(m.TimeSync(ms), m.TimeReply, acts=True).accepted:
            remark = self._adjust()
        else:
            raise DeviceError(f"The RTU refused the time {time_of_day(ms)} as out of range")
        self._synced = now
        text = f"Time sync sent to the RTU: {time_of_day(ms)}{remark}"
        self._journal.add("time_sync", text)
        return text

    def _adjust(self) -> str:
        """Make up for the time that the sync spent on its way."""
        settings = self._link.line.settings
        delay = self._link.options.time_adjust_ms
        if delay is None:
            keying = settings.rts_on_ms if settings.rts_keying else 0
            delay = min(keying + math.ceil(TIME_SYNC_CHARACTERS * settings.char_time * 1000), MAX_ADJUST_MS)
        try:
            if delay:
                self._link.ask(m.TimeAdjust(delay), m.Ack, acts=True)
        except (Unanswered, Refused):
            return f"; the adjustment of {delay} ms that follows it was not confirmed"
        return ""

    def _freeze(self, minutes: int | None) -> str:
        if minutes is None or minutes not in m.FREEZE_CHOICES:
            raise Refused(f"Choose a freeze interval from {', '.join(map(str, m.FREEZE_CHOICES))}")
        self._link.ask(m.FreezeInterval(minutes), m.Ack, acts=True)
        if minutes != m.FREEZE_NOW:
            self._remember({"minutes": 0 if minutes == m.FREEZE_STOP else minutes})
        self._journal.freeze(minutes, "sent to the RTU")
        return f"The RTU accepted: {m.FREEZE_CHOICES[minutes].lower()}"

    def _remember(self, sent: dict[str, int]) -> None:
        self._sent = sent
        self._kept.keep(sent)

    def _reset(self) -> str:
        self._link.ask(m.PowerFailReset(), m.Ack, acts=True)
        self.power_failed = False
        text = "The RTU's power-fail flag was reset"
        self._journal.add("power_fail", text, active=False)
        return text

    def _scan(self) -> str:
        statuses = self._link.ask(m.PortScan(), m.ScanReply).statuses
        text = "; ".join(
            f"Port {port} ({kind}): {statuses[port].words}"
            for port, kind in enumerate(self._link.layout.ports)
            if kind is not PortType.UNUSED
        )
        self._host.set_diagnostics(self._link.device, {"Port scan": text, "Last port scan": self._host.now()})
        return text

    def _show(self) -> None:
        minutes = self._minutes
        facts: dict[str, Value | datetime | None] = {
            "Clock offset": "0 s at the last sync" if self._synced else "Unknown until a time sync",
            "Last time sync": self._synced,
            "Freeze interval": "Unknown until it is set" if minutes is None else interval_words(minutes),
            "Next freeze": self._clock.boundary_after(self._host.now(), minutes) if minutes else None,
            "Power-fail flag": "Up" if self.power_failed else "Reset",
        }
        if facts != self._shown:
            self._shown = facts
            self._host.set_diagnostics(self._link.device, facts)
