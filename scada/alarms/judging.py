"""The service that judges the stream of readings. Readings are acknowledged only once their verdicts are stored."""

import math
import time
from collections.abc import Callable, Sequence

from django.db.models import Q

from scada.alarms.judge import Judge, Timers, Verdict
from scada.alarms.ledger import changing
from scada.alarms.models import AlarmRule, Bookmark, Kind, rule_key
from scada.alarms.rulebook import Rulebook, rulebook
from scada.alarms.states import Action
from scada.bus.groups import GroupReader
from scada.bus.readings import now_ms
from scada.bus.stream import latest

TICK_MS = 500
"""How often staleness is looked at. A delay's end is waited for exactly."""
WAIT_MS = 500
CLOSEST_TICKS_MS = 50
RULES_CHECKED_EVERY = 0.5
TIMERS = "timers"
TIMERS_SAVED_EVERY_MS = 1000
CLOCK_STEP_MS = 2000


class Judging:
    def __init__(self, clock: Callable[[], int] = now_ms) -> None:
        self._clock = clock
        self._reader = GroupReader("alarms")
        self._started = self._saved_at = clock()
        self._ticked_at = 0
        self._clock_offset = _clock_offset()
        saved = Bookmark.objects.filter(name=TIMERS).first()
        self._saved: Timers = {key: (due, active) for key, (due, active) in saved.content.items()} if saved else {}
        self._load(rulebook(), self._saved)

    def _load(self, book: Rulebook, timers: Timers) -> None:
        """Brings the stored alarms into line with the rules, and carries on from where they stand."""
        entries, now = {entry.rule.key: entry for entry in book.entries}, self._clock()
        with changing() as ledger:
            alarms = {alarm.key: alarm for alarm in ledger.find(Q(kind__in=Kind.values))}
            # Not by the book, which lacks a rule that was added and taken out of service a moment ago.
            existing = {rule_key(pk) for pk in AlarmRule.objects.values_list("pk", flat=True)}
            for key, alarm in alarms.items():
                if key in entries:
                    ledger.reword(alarm, entries[key].subject)
                elif key not in existing:
                    ledger.move(alarm, Action.REMOVED, now)
        self._book, self._primed = book, False
        self._judge = Judge(book.entries, alarms, timers, self._started, now)

    def step(self) -> None:
        if (book := rulebook(RULES_CHECKED_EVERY)) is not self._book:
            self._load(book, self._judge.timers())
        # Taken before the read, so that once the reader has caught up nothing in it is ahead of the stream.
        snapshot = None if self._primed else latest(self._judge.conditions.point_ids)
        batch = self._reader.read(int(min(WAIT_MS, self._until_tick(self._clock()))) if self._primed else 1)
        now = self._clock()
        self._follow_clock()
        verdicts = []
        if batch and len(batch.rows):
            if snapshot:
                self._judge.prime(snapshot, before=int(batch.rows["time"].min()))
            verdicts += self._judge.take(batch)
        if self._reader.caught_up and (snapshot or self._until_tick(now) <= 0):
            if snapshot:
                self._judge.prime(snapshot, before=math.inf)
            verdicts += self._judge.tick(now)
            self._primed, self._ticked_at = True, now
        if verdicts:
            _store(verdicts)
        self._save_timers(now)
        if verdicts or self._ticked_at == now or not self._reader.caught_up:
            self._reader.acknowledge()

    def _until_tick(self, now: int) -> float:
        since = abs(now - self._ticked_at)
        return max(min(TICK_MS - since, self._judge.next_due() - now), CLOSEST_TICKS_MS - since)

    def _follow_clock(self) -> None:
        """Delays run on the readings' clock. When someone sets that clock, they must not end early or late."""
        offset = _clock_offset()
        if abs(offset - self._clock_offset) > CLOCK_STEP_MS:
            self._judge.shift(offset - self._clock_offset)
        self._clock_offset = offset

    def _save_timers(self, now: int) -> None:
        if abs(now - self._saved_at) >= TIMERS_SAVED_EVERY_MS:
            if (timers := self._judge.timers()) != self._saved:
                Bookmark.objects.update_or_create(name=TIMERS, defaults={"content": timers})
            self._saved, self._saved_at = timers, now


def _clock_offset() -> float:
    return now_ms() - time.monotonic() * 1000


def _store(verdicts: Sequence[Verdict]) -> None:
    with changing() as ledger:
        alarms = ledger.alarms_of(verdict.entry.subject for verdict in verdicts)
        for verdict in verdicts:
            alarm = alarms[verdict.entry.rule.key]
            alarm.judged = verdict.time
            if verdict.action is Action.RAISED:
                ledger.raise_alarm(alarm, verdict.time, verdict.message, verdict.value)
            else:
                ledger.move(alarm, verdict.action, verdict.time)
