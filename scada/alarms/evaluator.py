"""The alarm evaluator: from readings to transitions. No I/O and no clock: times are in ms, and come with the readings.

Every rule is a position in a set of arrays, so that thousands are evaluated at once. `at` is always an array of such
positions, and `now` has a time for each of them. `Conditions` holds the latest readings, and says whether a rule's
condition holds, does not hold, or cannot be told. This file adds time and memory: whether each rule is active, whether
it is suppressed, and when its running delay ends.

    active | the condition  | what happens
    -------+----------------+---------------------------------------------------------
    no     | holds          | the on-delay starts, or runs on. At its end: RAISED
    yes    | does not hold  | the off-delay starts, or runs on. At its end: CLEARED
    either | agrees with it | a running delay is cancelled
    either | cannot be told | nothing. A delay runs on, and ends at the next good reading

A suppressed rule goes on being evaluated. What operators see of a transition is decided by the table in `states.py`.

`take` evaluates each reading at its own time and in order, so a backlog gives the transitions that it would have given
live. `tick` evaluates rules at the present, for delays that end and readings that turn stale with no new reading.
After a crash some readings come again, and those no later than a rule's last stored transition are passed over.

A restart makes a new evaluator, and so does an edit of a rule or of what one measures. A rule keeps its delay and its
rate window as long as its *basis* stays the same: its kind, and the lineage of the points that it measures. A reading
taken under another meaning is ignored. A served or calculated point keeps its meaning when its input is rescaled, so
its readings are ignored for a few seconds instead.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from scada.alarms.checkpoint import DERIVED, RULE, Checkpoint
from scada.alarms.conditions import Conditions, Flags
from scada.alarms.models import Alarm, rule_id_of, rule_key
from scada.alarms.rates import Floats
from scada.alarms.repeats import split_on_repeats
from scada.alarms.rule_cache import CachedRule, tabulate
from scada.alarms.rule_table import Places, in_common
from scada.alarms.states import Action
from scada.bus.readings import Batch, Rows

Timers = dict[str, tuple[float, bool]]
"""By alarm key: when a delay ends, and whether the alarm is active meanwhile."""

T = TypeVar("T")

NO_DELAY_RUNNING = np.inf
ALL_JUDGED_EVERY_MS = 10_000
"""For a reading whose time lay in the future when it came, so that it was not good then."""
SETTLING_MS = 3000
"""After an edit to what a served or calculated point rests on, values from before it may still come for this long."""


class Transition(NamedTuple):
    entry: CachedRule
    action: Action
    time: int
    message: str = ""
    value: float | None = None


def _bases(conditions: Conditions) -> NDArray[np.uint32]:
    """For each rule, a version of what it measures. Its limits, delays and words are no part of that."""
    kinds = conditions.rules.rows["kind"].astype(np.uint32)
    own = conditions.lineages[conditions.point]
    other = conditions.lineages[conditions.other]
    # Lineages are checksums already, so any mix will do in which they cannot change places unnoticed.
    return np.asarray(own + other * np.uint32(31) + kinds, np.uint32)


class RuleEvaluator:
    def __init__(
        self,
        entries: Sequence[CachedRule],
        alarms: Mapping[str, Alarm],
        timers: Timers,
        started: int,
        now: int,
        earlier: "RuleEvaluator | None" = None,
    ) -> None:
        """`earlier` evaluated the rules before an edit. `alarms` then need hold only those that it touched."""
        count = len(entries)
        self._entries = entries
        self._loaded = now
        self.conditions = Conditions(entries, started, now)
        self._basis = _bases(self.conditions)
        self._on_delay = self.conditions.rules.rows["on_delay"].copy()
        self._off_delay = self.conditions.rules.rows["off_delay"].copy()
        self._active = np.zeros(count, np.bool_)
        self._suppressed = np.zeros(count, np.bool_)
        self._due = np.full(count, NO_DELAY_RUNNING)
        self._code = np.full(count, np.nan)
        """The value that each was last raised with."""
        self._evaluated_until = np.zeros(count)
        self._all_judged_at = -np.inf
        self._settling = False
        self._transitions: list[Transition] = []
        if earlier:
            self._copy_states(earlier)
        for at, alarm in self._placed(alarms):
            self._active[at] = alarm.active
            self._suppressed[at] = alarm.suppressing
            self._code[at] = np.nan if alarm.value is None else alarm.value
            if earlier is None:
                self._evaluated_until[at] = min(alarm.judged, now)
        for at, (due, while_active) in self._placed(timers):
            if while_active == self._active[at]:
                self._due[at] = due
        self._due_as_given = self._due.copy()
        self._limit_delays()
        if earlier:
            self.restore(earlier._checkpoint_of(np.arange(len(earlier._entries))))

    def _placed(self, by_key: Mapping[str, T]) -> Iterator[tuple[int, T]]:
        """Each value whose key is that of a rule here, with the rule's position."""
        values = list(by_key.values())
        ids = np.array([rule_id_of(key) or -1 - number for number, key in enumerate(by_key)], np.int64)
        at, numbers = in_common(self.conditions.rule_ids, ids)
        for place, number in zip(at.tolist(), numbers.tolist(), strict=True):
            yield place, values[number]

    def _copy_states(self, earlier: "RuleEvaluator") -> None:
        mine = self.conditions
        theirs = earlier.conditions
        at, places = in_common(mine.rule_ids, theirs.rule_ids)
        self._active[at] = earlier._active[places]
        self._suppressed[at] = earlier._suppressed[places]
        self._code[at] = earlier._code[places]
        self._evaluated_until[at] = earlier._evaluated_until[places]
        same_suppressor = mine.meanings[mine.suppressor[at]] == theirs.meanings[theirs.suppressor[places]]
        mine.suppressor_awaited_since[at[same_suppressor]] = theirs.suppressor_awaited_since[places[same_suppressor]]

    def take_wording(self, entries: Sequence[CachedRule]) -> bool:
        """Follow an edit that leaves every rule, and all that the rules measure, as it was. False for any other."""
        rules, points = tabulate(entries)
        if rules is not self.conditions.rules or not points.equal(self.conditions.points):
            return False
        self._entries = entries
        return True

    def _delays(self) -> Floats:
        """The length of the delay that each rule would run now."""
        return np.where(self._active, self._off_delay, self._on_delay)

    def _limit_delays(self) -> None:
        """The clock may have been set back since a delay began."""
        running = np.isfinite(self._due)
        self._due[running] = np.minimum(self._due, self._loaded + self._delays())[running]

    def timers(self) -> Timers:
        running = np.flatnonzero(np.isfinite(self._due)).tolist()
        ids = self.conditions.rule_ids
        return {rule_key(int(ids[at])): (float(self._due[at]), bool(self._active[at])) for at in running}

    def checkpoint(self) -> Checkpoint:
        """Of the rules whose next transition depends on more than their next reading."""
        conditions = self.conditions
        linked = (conditions.other != 0) | (conditions.suppressor != 0)
        return self._checkpoint_of(np.flatnonzero(linked | conditions.is_rate | np.isfinite(self._due)))

    def _checkpoint_of(self, at: Places) -> Checkpoint:
        rules = np.zeros(len(at), RULE)
        rules["rule"] = self.conditions.rule_ids[at]
        rules["basis"] = self._basis[at]
        rules["on_delay"] = self._on_delay[at]
        rules["off_delay"] = self._off_delay[at]
        return Checkpoint(rules, self.conditions.windows(), self.conditions.readings(at), self._derived_points())

    def _derived_points(self) -> Rows:
        conditions = self.conditions
        ids = np.flatnonzero(conditions.lineages != conditions.meanings)
        derived = np.zeros(len(ids), DERIVED)
        derived["point"] = ids
        derived["meaning"] = conditions.meanings[ids]
        derived["lineage"] = conditions.lineages[ids]
        derived["trusted_from"] = conditions.trusted_from[ids]
        return derived

    def restore(self, checkpoint: Checkpoint) -> None:
        """Call it before any reading. Rules that now measure something else start afresh."""
        conditions = self.conditions
        at, places = in_common(conditions.rule_ids, checkpoint.rules["rule"])
        earlier = checkpoint.rules[places]
        same_basis = earlier["basis"] == self._basis[at]
        kept = at[same_basis]
        changed = at[~same_basis]

        earlier_delay = np.where(self._active[at], earlier["off_delay"], earlier["on_delay"])
        lengthened_by = self._delays()[kept] - earlier_delay[same_basis]
        self._due[kept] = self._due_as_given[kept] + lengthened_by
        self._due[changed] = NO_DELAY_RUNNING
        self._limit_delays()

        windows = checkpoint.windows
        conditions.restore_windows(windows[np.isin(windows["rule"], conditions.rule_ids[kept])])
        conditions.assume(checkpoint.readings, conditions.watched(checkpoint.readings))

        derived = checkpoint.derived[checkpoint.derived["point"] < len(conditions.lineages)]
        ids = derived["point"]
        conditions.trusted_from[ids] = np.minimum(derived["trusted_from"], self._loaded + SETTLING_MS)
        same_meaning = derived["meaning"] == conditions.meanings[ids]
        self.distrust(ids[same_meaning & (derived["lineage"] != conditions.lineages[ids])])

    def distrust(self, point_ids: NDArray[Any]) -> None:
        """What these served or calculated points rest on has just changed, which their readings do not show."""
        trusted_from = self.conditions.trusted_from
        trusted_from[point_ids[point_ids < len(trusted_from)]] = self._loaded + SETTLING_MS

    def next_due(self) -> float:
        """When the next delay ends."""
        return float(self._due.min(initial=np.inf))

    def shift(self, ms: float) -> None:
        """The clock has been stepped by this much."""
        self._due += ms
        self.conditions.trusted_from[self.conditions.trusted_from > 0] += ms
        self.conditions.suppressor_awaited_since += ms

    def prime(self, latest: Batch, before: float) -> None:
        """Fill in points that have not been heard from yet. Later readings must wait their turn in the stream."""
        places = self.conditions.watched(latest)
        rows = latest.rows[places]
        unheard = ~self.conditions.heard[rows["id"]]
        self.conditions.hear(latest, places[unheard & (rows["time"] < before)])
        self._all_judged_at = -np.inf

    def take(self, batch: Batch) -> list[Transition]:
        places = self.conditions.watched(batch)
        if not len(places):
            return []
        for stretch in split_on_repeats(batch.rows[places]):
            self._take_round(batch, places[stretch])
        return self._hand_over()

    def _take_round(self, batch: Batch, places: Places) -> None:
        """No point comes twice among these rows."""
        conditions = self.conditions
        rows = batch.rows[places]
        time_by_point = np.zeros(len(conditions.heard))
        time_by_point[rows["id"]] = rows["time"]
        # For each rule, the times of its new readings, or 0 where it has none.
        own_time = time_by_point[conditions.point]
        linked_time = np.maximum(time_by_point[conditions.other], time_by_point[conditions.suppressor])
        newest = np.maximum(own_time, linked_time)

        at = np.flatnonzero(newest > self._evaluated_until)
        # A bad reading bears the time at which it turned bad, when the rule's own reading still lay in the future.
        now = np.where(own_time[at], newest[at], np.maximum(newest[at], conditions.read_at(at)))
        self._end_delays(at, now)
        conditions.hear(batch, places)
        newly_read = np.flatnonzero(own_time)
        conditions.sample_rates(newly_read, own_time[newly_read])
        self._evaluate(at, now)

    def tick(self, now: int) -> list[Transition]:
        """What time alone brings about. Call it only when no reading is waiting, or all would look stale."""
        at = self._changed_by_time(now)
        times = np.full(len(at), float(now))
        self._evaluated_until[:] = 0  # Nothing more can come twice, and the clock may be set back.
        if len(at):
            self._end_delays(at, times)
            self.conditions.sample_rates(at, times, only_held=True)
            self._evaluate(at, times)
        return self._hand_over()

    def _changed_by_time(self, now: int) -> Places:
        """A plain limit with no delay running can change only at a reading, once it has been evaluated at all."""
        conditions = self.conditions
        if abs(now - self._all_judged_at) >= ALL_JUDGED_EVERY_MS or self._settling:
            self._all_judged_at = now
            self._settling = bool((conditions.trusted_from > now).any())
            return np.arange(len(self._entries))
        suppressible = (conditions.suppressor != 0) | self._suppressed
        return np.flatnonzero(conditions.is_quality | conditions.is_rate | suppressible | np.isfinite(self._due))

    def _hand_over(self) -> list[Transition]:
        transitions = self._transitions
        self._transitions = []
        return transitions

    def _end_delays(self, at: Places, now: Floats) -> None:
        """A delay that ended between two readings is evaluated at its own time, on the earlier of them."""
        ended = at[self._due[at] <= now]
        if len(ended):
            self._evaluate(ended, self._due[ended])

    def _evaluate(self, at: Places, now: Floats) -> None:
        was_suppressed = self._suppressed[at]
        was_active = self._active[at]
        suppressed, awaits_suppressor = self.conditions.suppressing(at, now, was_suppressed)
        released = was_suppressed & ~suppressed
        # The on-delay runs again from the end of suppression: a chiller needs that time to pull down.
        starts_afresh = released & (self._on_delay[at] > 0)
        active = was_active & ~starts_afresh
        due = np.where(starts_afresh, NO_DELAY_RUNNING, self._due[at])

        holds, known, measure = self.conditions.alarming(at, now, active)
        known &= ~awaits_suppressor
        if not (holds | was_active | np.isfinite(self._due[at]) | (suppressed != was_suppressed)).any():
            return  # All is normal, as it nearly always is.
        agrees = known & (holds == active)
        differs = known & (holds != active)
        delay = np.where(active, self._off_delay[at], self._on_delay[at])
        due = np.where(differs & np.isinf(due), now + delay, due)
        flips = differs & (due <= now)
        due[agrees | flips] = NO_DELAY_RUNNING

        # The code that tripped a machine must not give way to one that follows from the trip.
        code_changed = np.abs(measure - self._code[at]) > 0
        new_code = self.conditions.is_state[at] & agrees & active & code_changed & ~suppressed
        raised = (flips & holds) | new_code
        cleared = (flips & ~holds) | (was_active & starts_afresh)

        self._active[at] = active ^ flips
        self._suppressed[at] = suppressed
        self._due[at] = due
        self._code[at[raised]] = measure[raised]
        # In this order, so that nothing is annunciated on the way into or out of suppression.
        self._note(Action.SUPPRESSED, at, now, suppressed & ~was_suppressed)
        self._note(Action.CLEARED, at, now, cleared)
        self._note_raised(at[raised], now[raised], measure[raised])
        self._note(Action.UNSUPPRESSED, at, now, released)

    def _note(self, action: Action, at: Places, now: Floats, which: Flags) -> None:
        if which.any():
            for place, time in zip(at[which].tolist(), now[which].tolist(), strict=True):
                self._transitions.append(Transition(self._entries[place], action, round(time)))

    def _note_raised(self, at: Places, now: Floats, measures: Floats) -> None:
        for place, time, measure in zip(at.tolist(), now.tolist(), measures.tolist(), strict=True):
            entry = self._entries[place]
            reason = self.conditions.why_not_good(place) if self.conditions.is_quality[place] else ""
            value = measure if np.isfinite(measure) else None
            self._transitions.append(
                Transition(entry, Action.RAISED, round(time), entry.message(measure, reason), value)
            )
