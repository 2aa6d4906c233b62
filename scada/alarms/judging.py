"""The service that feeds the stream of readings to the evaluator, and stores its verdicts.

Readings are acknowledged only once their verdicts, the running delays and the checkpoint are all stored. So after a
crash, what was stored and what still waits in the stream fit together with no gap.
"""

import math
import time
from collections.abc import Callable, Sequence

from django.db import OperationalError
from django.db.models import Q

from scada.alarms.checkpoint import Checkpoint
from scada.alarms.conditions import START_UP_MS
from scada.alarms.judge import Judge, Timers, Verdict
from scada.alarms.ledger import changing, is_left_over
from scada.alarms.models import Alarm, AlarmRule, Bookmark, Kind, rule_key
from scada.alarms.rulebook import Rulebook, rulebook
from scada.alarms.states import LISTED, Action
from scada.bus.groups import CALCULATIONS, GroupReader, backlogs
from scada.bus.readings import Batch, now_ms
from scada.bus.stream import latest
from scada.plant.meaning import UNVERSIONED

TICK_MS = 500
"""How often staleness is looked at. A delay's end is waited for exactly."""
WAIT_MS = 500
CLOSEST_TICKS_MS = 50
RULES_CHECKED_EVERY = 0.5
TIMERS = "timers"
TIMERS_SAVED_EVERY_MS = 1000
CLOCK_STEP_MS = 2000
CALCULATIONS_BEHIND_SECONDS = 1.0


class Judging:
    def __init__(self, clock: Callable[[], int] = now_ms) -> None:
        self._clock = clock
        self._reader = GroupReader("alarms")
        self._started = self._saved_at = clock()
        self._ticked_at = 0
        self._clock_offset = _clock_offset()
        saved = Bookmark.objects.filter(name=TIMERS).first()
        self._saved: Timers = {key: (due, active) for key, (due, active) in saved.content.items()} if saved else {}
        self._book = rulebook()
        self._judge = self._judge_for(self._book, self._saved, {})
        self._primed = False
        """Every point's latest reading has been filled in."""
        if checkpoint := Checkpoint.load():
            self._judge.restore(checkpoint)

    def _judge_for(self, book: Rulebook, timers: Timers, earlier_points: dict[str, int]) -> Judge:
        now = self._clock()
        alarms = _bring_into_line(book, earlier_points, now)
        return Judge(book.entries, alarms, timers, self._started, now, book.bases())

    def _follow(self, book: Rulebook) -> None:
        if book is self._book:
            return
        earlier_points = {entry.rule.key: entry.point.id for entry in self._book.entries}
        judge = self._judge_for(book, self._judge.timers(), earlier_points)
        judge.continue_from(self._judge)
        self._book = book
        self._judge = judge
        self._primed = False

    def step(self) -> None:
        self._follow(rulebook(RULES_CHECKED_EVERY))
        book = self._book
        may_tick = not self._awaits_calculations()
        # Taken before the read, so that once the reader has caught up nothing in it is ahead of the stream.
        snapshot = None if self._primed else latest(self._judge.conditions.point_ids)
        wait = min(WAIT_MS, self._until_tick(self._clock())) if self._primed else 1
        batch = self._reader.read(int(wait))
        now = self._clock()
        self._follow_clock()

        verdicts = []
        if batch and len(batch.rows):
            self._catch_up_with_edits(batch)
            if self._book is not book:
                snapshot = latest(self._judge.conditions.point_ids)
                may_tick = False
            if snapshot:
                self._judge.prime(snapshot, before=int(batch.rows["time"].min()))
            verdicts += self._judge.take(batch)
        if may_tick and self._reader.caught_up and (snapshot or self._until_tick(now) <= 0):
            if snapshot:
                self._judge.prime(snapshot, before=math.inf)
            verdicts += self._judge.tick(now)
            self._primed = True
            self._ticked_at = now

        if verdicts:
            _store(verdicts)
        if verdicts or not self._reader.caught_up or abs(now - self._saved_at) >= TIMERS_SAVED_EVERY_MS:
            self._save_place(now)

    def _catch_up_with_edits(self, batch: Batch) -> None:
        """A reading of another meaning is out of date, or from an engine that saw an edit before we did."""
        taken_under = batch.rows["meaning"]
        expected = self._book.plant.meanings.take(batch.rows["id"], mode="clip")
        if ((taken_under != expected) & (taken_under != UNVERSIONED)).any():
            self._follow(rulebook())
            if not rulebook.confirmed:
                raise OperationalError("The database does not answer, so readings wait until the rules can be read.")

    def _awaits_calculations(self) -> bool:
        """After a restart, the calculated points' backlog is not in the stream yet, so we have not really caught up."""
        if self._primed or abs(self._clock() - self._started) > START_UP_MS:
            return False
        backlog = backlogs().get(CALCULATIONS)
        return backlog is not None and backlog.seconds > CALCULATIONS_BEHIND_SECONDS

    def _until_tick(self, now: int) -> float:
        since = abs(now - self._ticked_at)
        wanted = min(TICK_MS - since, self._judge.next_due() - now)
        return max(wanted, CLOSEST_TICKS_MS - since)

    def _follow_clock(self) -> None:
        """Delays run on the readings' clock. When someone sets that clock, they must not end early or late."""
        offset = _clock_offset()
        if abs(offset - self._clock_offset) > CLOCK_STEP_MS:
            self._judge.shift(offset - self._clock_offset)
        self._clock_offset = offset

    def _save_place(self, now: int) -> None:
        timers = self._judge.timers()
        if timers != self._saved:
            Bookmark.objects.update_or_create(name=TIMERS, defaults={"content": timers})
        self._judge.checkpoint().save()
        self._reader.acknowledge()
        self._saved = timers
        self._saved_at = now


def _clock_offset() -> float:
    return now_ms() - time.monotonic() * 1000


def _bring_into_line(book: Rulebook, earlier_points: dict[str, int], now: int) -> dict[str, Alarm]:
    """Makes the stored alarms agree with the rules, and gives them by key."""
    entries = {entry.rule.key: entry for entry in book.entries}
    with changing() as ledger:
        alarms = {alarm.key: alarm for alarm in ledger.find(Q(kind__in=Kind.values))}
        # Not by the book, which lacks a rule that was added and taken out of service a moment ago.
        existing = {rule_key(pk) for pk in AlarmRule.objects.values_list("pk", flat=True)}
        for key, alarm in alarms.items():
            entry = entries.get(key)
            if entry is None:
                if key not in existing:
                    ledger.remove(alarm, now)
                continue
            # An acknowledgement of the old condition must not silence the new one.
            other_condition = alarm.kind != entry.rule.kind or earlier_points.get(key, entry.point.id) != entry.point.id
            if other_condition and alarm.state in LISTED:
                ledger.remove(alarm, now)
            if not is_left_over(alarm):
                ledger.reword(alarm, entry.subject)
    return alarms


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
