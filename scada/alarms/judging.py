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
from scada.alarms.ledger import Ledger, changing, is_left_over
from scada.alarms.models import Alarm, AlarmRule, Bookmark, Kind, rule_id_of, rule_key
from scada.alarms.rulebook import Rulebook, rulebook
from scada.alarms.states import LISTED, Action, State
from scada.bus.client import bus_without_retry
from scada.bus.groups import CALCULATIONS, GroupReader, backlogs
from scada.bus.readings import Batch, now_ms
from scada.bus.stream import latest
from scada.plant.meaning import UNVERSIONED
from scada.plant.pointrows import in_pieces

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
        self._started = clock()
        self._saved_at = self._started
        self._ticked_at = 0
        self._clock_offset = _clock_offset()
        self._saved = _stored_timers()
        self._book = rulebook()
        alarms = _bring_into_line(self._book, None, self._started)
        self._judge = Judge(self._book.entries, alarms, self._saved, self._started, self._started)
        self._primed = False
        """Every point's latest reading has been filled in."""
        checkpoint = Checkpoint.load()
        if checkpoint:
            self._judge.restore(checkpoint)

    def _follow(self, book: Rulebook) -> None:
        earlier = self._book
        if book is earlier:
            return
        now = self._clock()
        alarms = _bring_into_line(book, earlier, now)
        self._book = book
        if self._judge.take_wording(book.entries):
            return
        self._judge = Judge(book.entries, alarms, self._judge.timers(), self._started, now, self._judge)
        self._judge.distrust(book.unsettled_since(earlier))
        self._primed = False

    def step(self) -> None:
        self._follow(rulebook.at_hand(RULES_CHECKED_EVERY))
        judge = self._judge
        may_tick = not self._awaits_calculations()
        if self._primed:
            snapshot = None
            wait = min(WAIT_MS, self._until_tick(self._clock()))
        else:
            # Taken before the read, so that once the reader has caught up nothing in it is ahead of the stream.
            snapshot = latest(judge.conditions.point_ids)
            wait = 1
        batch = self._reader.read(int(wait))
        now = self._clock()
        self._follow_clock()

        verdicts = []
        if batch and len(batch.rows):
            self._catch_up_with_edits(batch)
            if self._judge is not judge:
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
        if self._judge.conditions.has_other_meanings(batch):
            self._follow(rulebook())
            if not rulebook.confirmed:
                raise OperationalError("The database does not answer, so readings wait until the rules can be read.")
        elif self._has_new_points(batch):
            self._follow(rulebook.at_hand())

    def _has_new_points(self, batch: Batch) -> bool:
        """They may have come with rules, which must see their first readings."""
        known = self._book.plant.meanings.take(batch.rows["id"], mode="clip")
        return bool(((known == UNVERSIONED) & (batch.rows["meaning"] != UNVERSIONED)).any())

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
        with bus_without_retry().pipeline(transaction=True) as together:
            self._judge.checkpoint().save(together)
            self._reader.acknowledge(together)
            together.execute()
        self._saved = timers
        self._saved_at = now


def _clock_offset() -> float:
    return now_ms() - time.monotonic() * 1000


def _stored_timers() -> Timers:
    saved = Bookmark.objects.filter(name=TIMERS).first()
    if saved is None:
        return {}
    return {key: (due, active) for key, (due, active) in saved.content.items()}


def _bring_into_line(book: Rulebook, earlier: Rulebook | None, now: int) -> dict[str, Alarm]:
    """Makes the stored alarms agree with the rules. Gives, by key, those whose rules were touched since `earlier`."""
    if earlier is None:
        conditions = [Q(kind__in=Kind.values)]
    else:
        pieces = in_pieces(book.touched_since(earlier))
        conditions = [Q(key__in=[rule_key(each) for each in piece]) for piece in pieces]
    # Most edits touch no stored alarm, and must not wait for the database's write lock.
    if not any(Alarm.objects.filter(condition).exists() for condition in conditions):
        return {}
    with changing() as ledger:
        alarms = {alarm.key: alarm for condition in conditions for alarm in ledger.find(condition)}
        for alarm in alarms.values():
            _follow_rule(ledger, alarm, book, earlier, now)
    return alarms


def _follow_rule(ledger: Ledger, alarm: Alarm, book: Rulebook, earlier: Rulebook | None, now: int) -> None:
    rule_id = rule_id_of(alarm.key)
    entry = book.entry(rule_id)
    if entry is None:
        # Not by the book, which lacks a rule that was added and taken out of service a moment ago.
        if alarm.state != State.NORMAL and not AlarmRule.objects.filter(pk=rule_id).exists():
            ledger.remove(alarm, now)
        return
    before = earlier.entry(rule_id) if earlier else None
    moved = before is not None and before.point.id != entry.point.id
    if moved or alarm.kind != entry.rule.kind:
        # An operator who acknowledged or shelved the old condition has not seen the new one.
        if alarm.state in (*LISTED, State.SHELVED):
            ledger.remove(alarm, now)
        elif alarm.active:
            ledger.move(alarm, Action.CLEARED, now)
    if not is_left_over(alarm):
        ledger.reword(alarm, entry.subject)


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
