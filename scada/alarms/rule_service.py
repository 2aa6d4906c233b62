"""The service that feeds the stream of readings to the evaluator, and stores its transitions.

Readings are acknowledged only once their transitions, the running delays and the checkpoint are all stored. So after a
crash, what was stored and what still waits in the stream fit together with no gap.
"""

import math
import time
from collections.abc import Callable, Sequence

from django.db import OperationalError
from django.db.models import Q

from scada.alarms.checkpoint import Checkpoint
from scada.alarms.conditions import START_UP_MS
from scada.alarms.evaluator import RuleEvaluator, Timers, Transition
from scada.alarms.models import Alarm, AlarmRule, Kind, SavedState, rule_id_of, rule_key
from scada.alarms.rule_cache import RuleCache, rule_cache
from scada.alarms.states import LISTED, Action, State
from scada.alarms.store import AlarmStore, edit_alarms, is_left_over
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


class RuleAlarmService:
    def __init__(self, clock: Callable[[], int] = now_ms) -> None:
        self._clock = clock
        self._reader = GroupReader("alarms")
        self._started = clock()
        self._saved_at = self._started
        self._ticked_at = 0
        self._clock_offset = _clock_offset()
        self._saved = _stored_timers()
        self._book = rule_cache()
        alarms = _bring_into_line(self._book, None, self._started)
        self._evaluator = RuleEvaluator(self._book.entries, alarms, self._saved, self._started, self._started)
        self._primed = False
        """Every point's latest reading has been filled in."""
        checkpoint = Checkpoint.load()
        if checkpoint:
            self._evaluator.restore(checkpoint)

    def _follow(self, book: RuleCache) -> None:
        earlier = self._book
        if book is earlier:
            return
        now = self._clock()
        alarms = _bring_into_line(book, earlier, now)
        self._book = book
        if self._evaluator.take_wording(book.entries):
            return
        self._evaluator = RuleEvaluator(
            book.entries, alarms, self._evaluator.timers(), self._started, now, self._evaluator
        )
        self._evaluator.distrust(book.unsettled_since(earlier))
        self._primed = False

    def step(self) -> None:
        self._follow(rule_cache.at_hand(RULES_CHECKED_EVERY))
        evaluator = self._evaluator
        may_tick = not self._awaits_calculations()
        if self._primed:
            snapshot = None
            wait = min(WAIT_MS, self._until_tick(self._clock()))
        else:
            # Taken before the read, so that once the reader has caught up nothing in it is ahead of the stream.
            snapshot = latest(evaluator.conditions.point_ids)
            wait = 1
        batch = self._reader.read(int(wait))
        now = self._clock()
        self._follow_clock()

        transitions = []
        if batch and len(batch.rows):
            self._catch_up_with_edits(batch)
            if self._evaluator is not evaluator:
                snapshot = latest(self._evaluator.conditions.point_ids)
                may_tick = False
            if snapshot:
                self._evaluator.prime(snapshot, before=int(batch.rows["time"].min()))
            transitions += self._evaluator.take(batch)
        if may_tick and self._reader.caught_up and (snapshot or self._until_tick(now) <= 0):
            if snapshot:
                self._evaluator.prime(snapshot, before=math.inf)
            transitions += self._evaluator.tick(now)
            self._primed = True
            self._ticked_at = now

        if transitions:
            _store(transitions)
        if transitions or not self._reader.caught_up or abs(now - self._saved_at) >= TIMERS_SAVED_EVERY_MS:
            self._save_place(now)
        if self._reader.caught_up and batch and not len(self._book.entries):
            time.sleep(WAIT_MS / 2000)  # With no rules, readings need only be acknowledged, and can come in bulk.

    def _catch_up_with_edits(self, batch: Batch) -> None:
        """A reading of another meaning is out of date, or from an engine that saw an edit before we did."""
        if self._evaluator.conditions.has_other_meanings(batch):
            self._follow(rule_cache())
            if not rule_cache.confirmed:
                raise OperationalError("The database does not answer, so readings wait until the rules can be read.")
        elif self._has_new_points(batch):
            self._follow(rule_cache.at_hand())

    def _has_new_points(self, batch: Batch) -> bool:
        """They may have come with rules, which must see their first readings."""
        known = self._book.plant.meanings.take(batch.rows["id"], mode="clip")
        return bool(((known == UNVERSIONED) & (batch.meanings != UNVERSIONED)).any())

    def _awaits_calculations(self) -> bool:
        """After a restart, the calculated points' backlog is not in the stream yet, so we have not really caught up."""
        if self._primed or abs(self._clock() - self._started) > START_UP_MS:
            return False
        backlog = backlogs().get(CALCULATIONS)
        return backlog is not None and backlog.seconds > CALCULATIONS_BEHIND_SECONDS

    def _until_tick(self, now: int) -> float:
        since = abs(now - self._ticked_at)
        wanted = min(TICK_MS - since, self._evaluator.next_due() - now)
        return max(wanted, CLOSEST_TICKS_MS - since)

    def _follow_clock(self) -> None:
        """Delays run on the readings' clock. When someone sets that clock, they must not end early or late."""
        offset = _clock_offset()
        if abs(offset - self._clock_offset) > CLOCK_STEP_MS:
            self._evaluator.shift(offset - self._clock_offset)
        self._clock_offset = offset

    def _save_place(self, now: int) -> None:
        timers = self._evaluator.timers()
        if timers != self._saved:
            SavedState.objects.update_or_create(name=TIMERS, defaults={"content": timers})
        with bus_without_retry().pipeline(transaction=True) as together:
            self._evaluator.checkpoint().save(together)
            self._reader.acknowledge(together)
            together.execute()
        self._saved = timers
        self._saved_at = now


def _clock_offset() -> float:
    return now_ms() - time.monotonic() * 1000


def _stored_timers() -> Timers:
    saved = SavedState.objects.filter(name=TIMERS).first()
    if saved is None:
        return {}
    return {key: (due, active) for key, (due, active) in saved.content.items()}


def _bring_into_line(book: RuleCache, earlier: RuleCache | None, now: int) -> dict[str, Alarm]:
    """Makes the stored alarms agree with the rules. Gives, by key, those whose rules were touched since `earlier`."""
    if earlier is None:
        conditions = [Q(kind__in=Kind.values)]
    else:
        pieces = in_pieces(book.touched_since(earlier))
        conditions = [Q(key__in=[rule_key(each) for each in piece]) for piece in pieces]
    # Most edits touch no stored alarm, and must not wait for the database's write lock.
    if not any(Alarm.objects.filter(condition).exists() for condition in conditions):
        return {}
    with edit_alarms() as store:
        alarms = {alarm.key: alarm for condition in conditions for alarm in store.find(condition)}
        for alarm in alarms.values():
            _follow_rule(store, alarm, book, earlier, now)
    return alarms


def _follow_rule(store: AlarmStore, alarm: Alarm, book: RuleCache, earlier: RuleCache | None, now: int) -> None:
    rule_id = rule_id_of(alarm.key)
    entry = book.entry(rule_id)
    if entry is None:
        # Not by the book, which lacks a rule that was added and taken out of service a moment ago.
        if alarm.state != State.NORMAL and not AlarmRule.objects.filter(pk=rule_id).exists():
            store.remove(alarm, now)
        return
    before = earlier.entry(rule_id) if earlier else None
    moved = before is not None and before.point.id != entry.point.id
    if moved or alarm.kind != entry.rule.kind:
        # An operator who acknowledged or shelved the old condition has not seen the new one.
        if alarm.state in (*LISTED, State.SHELVED):
            store.remove(alarm, now)
        elif alarm.active:
            store.move(alarm, Action.CLEARED, now)
    if not is_left_over(alarm):
        store.reword(alarm, entry.subject)


def _store(transitions: Sequence[Transition]) -> None:
    with edit_alarms() as store:
        alarms = store.alarms_of(transition.entry.subject for transition in transitions)
        for transition in transitions:
            alarm = alarms[transition.entry.rule.key]
            alarm.judged = transition.time
            if transition.action is Action.RAISED:
                store.raise_alarm(alarm, transition.time, transition.message, transition.value)
            else:
                store.move(alarm, transition.action, transition.time)
