"""From readings to verdicts, with delays. No I/O and no clock: times are in ms, and come with the readings."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scada.alarms.conditions import Conditions, Flags, Places, column
from scada.alarms.models import Alarm
from scada.alarms.rates import Floats
from scada.alarms.rounds import rounds
from scada.alarms.rulebook import Entry
from scada.alarms.states import Action
from scada.bus.readings import Batch

Timers = dict[str, tuple[float, bool]]
"""By alarm key: when a delay ends, and whether the alarm is active meanwhile."""


class Verdict(NamedTuple):
    entry: Entry
    action: Action
    time: int
    message: str = ""
    value: float | None = None


class Judge:
    def __init__(
        self, entries: Sequence[Entry], alarms: Mapping[str, Alarm], timers: Timers, started: int, now: int
    ) -> None:
        self._entries = entries
        self.conditions = Conditions(entries, started, now)
        self._on_delay, self._off_delay = column(entries, "on_delay") * 1000, column(entries, "off_delay") * 1000
        self._active, self._suppressed = np.zeros((2, len(entries)), np.bool_)
        self._due, self._code = np.full(len(entries), np.inf), np.full(len(entries), np.nan)
        self._judged = np.zeros(len(entries))
        self._verdicts: list[Verdict] = []
        for at, entry in enumerate(entries):
            if alarm := alarms.get(entry.rule.key):
                self._active[at], self._suppressed[at] = alarm.active, alarm.suppressing
                self._code[at] = np.nan if alarm.value is None else alarm.value
                self._judged[at] = min(alarm.judged, now)
            if (timer := timers.get(entry.rule.key)) and timer[1] == self._active[at]:
                self._due[at] = min(timer[0], now + (self._off_delay if timer[1] else self._on_delay)[at])

    def timers(self) -> Timers:
        running = np.flatnonzero(np.isfinite(self._due)).tolist()
        return {self._entries[at].rule.key: (float(self._due[at]), bool(self._active[at])) for at in running}

    def next_due(self) -> float:
        """When the next delay ends."""
        return float(self._due.min(initial=np.inf))

    def shift(self, ms: float) -> None:
        """The clock has been stepped by this much."""
        self._due += ms

    def prime(self, latest: Batch, before: float) -> None:
        """Fill in points that have not been heard from yet. Later readings must wait their turn in the stream."""
        rows = latest.rows
        self.conditions.hear(latest, np.flatnonzero(~self.conditions.heard[rows["id"]] & (rows["time"] < before)))

    def take(self, batch: Batch) -> list[Verdict]:
        conditions = self.conditions
        places = conditions.watched(batch)
        rows = batch.rows[places]
        for stretch in rounds(rows):
            read_at = np.zeros(len(conditions.heard))
            read_at[rows["id"][stretch]] = rows["time"][stretch]
            own = read_at[conditions.point]
            times = np.maximum(own, np.maximum(read_at[conditions.other], read_at[conditions.suppressor]))
            at = np.flatnonzero(times > self._judged)
            # A bad reading bears the time at which it turned bad, when the rule's own reading still lay in the future.
            now = np.where(own[at], times[at], np.maximum(times[at], conditions.read_at(at)))
            self._end_delays(at, now)
            conditions.hear(batch, places[stretch])
            fresh = np.flatnonzero(own)
            conditions.sample_rates(fresh, own[fresh])
            self._judge(at, now)
        return self._hand_over()

    def tick(self, now: int) -> list[Verdict]:
        """What time alone brings about. Call it only when no reading is waiting, or all would look stale."""
        at, times = np.arange(len(self._entries)), np.full(len(self._entries), float(now))
        self._judged[:] = 0
        self._end_delays(at, times)
        self.conditions.sample_rates(at, times, only_held=True)
        self._judge(at, times)
        return self._hand_over()

    def _hand_over(self) -> list[Verdict]:
        verdicts, self._verdicts = self._verdicts, []
        return verdicts

    def _end_delays(self, at: Places, now: Floats) -> None:
        """A delay that ended between two readings is judged at its own time, on the earlier of them."""
        if len(ended := at[self._due[at] <= now]):
            self._judge(ended, self._due[ended])

    def _judge(self, at: Places, now: Floats) -> None:
        was_suppressed, was_active = self._suppressed[at], self._active[at]
        suppressed, waiting = self.conditions.suppressing(at, now, was_suppressed)
        released = was_suppressed & ~suppressed
        # The on-delay runs again from the end of suppression: a chiller needs that time to pull down.
        afresh = released & (self._on_delay[at] > 0)
        active, due = was_active & ~afresh, np.where(afresh, np.inf, self._due[at])

        holds, known, measure = self.conditions.alarming(at, now, active)
        known &= ~waiting
        differs = known & (holds != active)
        due[known & ~differs] = np.inf
        due = np.where(differs & np.isinf(due), now + np.where(active, self._off_delay[at], self._on_delay[at]), due)
        flips = differs & (due <= now)
        due[flips] = np.inf
        other_code = self.conditions.is_state[at] & known & holds & active & (np.abs(measure - self._code[at]) > 0)
        raised = (flips & holds) | other_code

        self._active[at], self._suppressed[at], self._due[at] = active ^ flips, suppressed, due
        self._code[at[raised]] = measure[raised]
        # In this order, so that nothing is annunciated on the way into or out of suppression.
        self._note(Action.SUPPRESSED, at, now, suppressed & ~was_suppressed)
        self._note(Action.CLEARED, at, now, (was_active & afresh) | (flips & ~holds))
        for place, time, amount in zip(
            at[raised].tolist(), now[raised].tolist(), measure[raised].tolist(), strict=True
        ):
            entry = self._entries[place]
            reason = self.conditions.why_not_good(place) if self.conditions.is_quality[place] else ""
            value = amount if np.isfinite(amount) else None
            self._verdicts.append(Verdict(entry, Action.RAISED, round(time), entry.message(amount, reason), value))
        self._note(Action.UNSUPPRESSED, at, now, released)

    def _note(self, action: Action, at: Places, now: Floats, which: Flags) -> None:
        if which.any():
            pairs = zip(at[which].tolist(), now[which].tolist(), strict=True)
            self._verdicts += [Verdict(self._entries[place], action, round(time)) for place, time in pairs]
