"""Whether each rule's condition holds, given the latest readings. A rule is a position in each array."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scada.alarms.models import Kind
from scada.alarms.rates import WINDOW, Floats, Rates
from scada.alarms.rulebook import Entry
from scada.bus.readings import FOREVER, Batch, Note, Quality, Rows, qualities_at
from scada.bus.table import LiveTable
from scada.plant.meaning import UNVERSIONED
from scada.plant.present import STALE_REASON

Flags = NDArray[np.bool_]
Places = NDArray[np.intp]

START_UP_MS = 10_000
"""After a start, engines get this long, or a reading's lifetime if longer, before anything counts as stale."""
DOUBT_MS = 15_000
"""A suppressing point that has not been good for this long no longer suppresses."""


def column(entries: Sequence[Entry], field: str, dtype: Any = np.float64) -> NDArray[Any]:
    return np.array([getattr(entry.rule, field) or 0 for entry in entries], dtype)


def in_common(mine: NDArray[Any], theirs: NDArray[Any]) -> tuple[Places, Places]:
    """Where the ids that both have lie in each."""
    _, my_places, their_places = np.intersect1d(mine, theirs, assume_unique=True, return_indices=True)
    return my_places, their_places


class Conditions:
    def __init__(self, entries: Sequence[Entry], started: int, loaded: int) -> None:
        self._started = started
        self.rule_ids = column(entries, "pk", np.int64)
        # Id 0 is no point, and its reading is for ever unknown.
        self.point = column(entries, "point_id", np.intp)
        self.other = column(entries, "other_point_id", np.intp)
        self.suppressor = column(entries, "suppress_point_id", np.intp)
        self._suppress_value = column(entries, "suppress_value")
        self.suppressor_awaited_since = np.full(len(entries), float(loaded))

        kinds = np.array([entry.rule.kind for entry in entries], str)
        self.is_state = kinds == Kind.STATE.value
        self.is_quality = kinds == Kind.QUALITY.value
        self.is_rate = kinds == Kind.RATE.value
        self._is_deviation = kinds == Kind.DEVIATION.value

        # A low limit is a high limit on the negated value.
        self._sign = np.where(np.isin(kinds, [Kind.LOW.value, Kind.LOW_LOW.value]), -1.0, 1.0)
        self._raise_above = column(entries, "limit") * self._sign
        deadband = column(entries, "deadband")
        # Rounded, so that 10.5 - 0.3 is the 10.2 that a device would give.
        inside = [float(f"{edge:.15g}") for edge in (self._raise_above - deadband).tolist()]
        self._hold_above = np.where(deadband, inside, self._raise_above)

        self._lists_codes = np.array([bool(entry.rule.values) for entry in entries], np.bool_)
        # Complex numbers sort as pairs do, so one search finds every (rule, code).
        codes = [complex(at, code) for at, entry in enumerate(entries) for code in entry.rule.values]
        self._codes = np.sort(np.array([*codes, complex(len(entries))]))

        self._rates = Rates(column(entries, "window")[self.is_rate] * 1000)
        self._rate_slot = np.cumsum(self.is_rate) - 1
        self._rate = np.full(len(entries), np.nan)
        self._rate_is_whole = np.zeros(len(entries), np.bool_)
        self.rate_sampled_from = np.zeros(len(entries))
        self._make_table(entries)

    def _make_table(self, entries: Sequence[Entry]) -> None:
        """These arrays are by point id."""
        points = {each.id: each for entry in entries for each in (entry.point, entry.other, entry.suppressor) if each}
        self.point_ids = list(points)
        self._table = LiveTable()
        self._table.fit(max(points, default=0))
        size = len(self._table.rows)
        self.heard = np.zeros(size, np.bool_)
        self._watched = np.zeros(size, np.bool_)
        self._watched[self.point_ids] = True
        self._meanings = np.zeros(size, np.uint32)
        self._meanings[self.point_ids] = [point.meaning for point in points.values()]
        timeless = [point.id for point in points.values() if point.location.archive or not point.location.readable]
        self._timeless = np.zeros(size, np.bool_)
        self._timeless[timeless] = True

    def watched(self, batch: Batch) -> Places:
        """The rows that some rule depends on, without those that were taken under another meaning."""
        ids = batch.rows["id"]
        taken_under = batch.rows["meaning"]
        wanted = (ids < len(self._watched)) & self._watched.take(ids, mode="clip")
        current = (taken_under == self._meanings.take(ids, mode="clip")) | (taken_under == UNVERSIONED)
        return np.flatnonzero(wanted & current)

    def hear(self, batch: Batch, places: Places) -> None:
        self.assume(batch, places)
        self.heard[batch.rows["id"][places]] = True

    def assume(self, batch: Batch, places: Places) -> None:
        """Go by these readings until their points are heard from."""
        rows = batch.rows[places]
        rows["lifetime"][self._timeless[rows["id"]]] = FOREVER
        noted = np.flatnonzero(rows["noted"]).tolist()
        self._table.apply(Batch(rows, {at: batch.notes.get(int(places[at]), Note()) for at in noted}))

    def readings(self, at: Places) -> Batch:
        """The latest of every point that these rules depend on."""
        ids = np.unique(np.concatenate((self.point[at], self.other[at], self.suppressor[at])))
        return self._table.take(ids[self._table.rows["id"][ids] != 0])

    def windows(self) -> Rows:
        windows = np.zeros(len(self._rates.times), WINDOW)
        windows["rule"] = self.rule_ids[self.is_rate]
        windows["times"] = self._rates.times
        windows["values"] = self._rates.values
        windows["rate"] = self._rate[self.is_rate]
        windows["whole"] = self._rate_is_whole[self.is_rate]
        return windows

    def restore_windows(self, windows: Rows) -> None:
        slots, given = in_common(self.rule_ids[self.is_rate], windows["rule"])
        at = np.flatnonzero(self.is_rate)[slots]
        self._rates.times[slots] = windows["times"][given]
        self._rates.values[slots] = windows["values"][given]
        self._rate[at] = windows["rate"][given]
        self._rate_is_whole[at] = windows["whole"][given]

    def read_at(self, at: Places) -> NDArray[np.int64]:
        return np.asarray(self._table.rows["time"][self.point[at]], np.int64)

    def _good_values(self, ids: Places, now: Floats) -> Floats:
        """NaN for each that is not good."""
        rows = self._table.rows[ids]
        return np.where(qualities_at(rows, now) == Quality.GOOD, rows["value"], np.nan)  # type: ignore[arg-type]

    def sample_rates(self, at: Places, now: Floats, *, only_held: bool = False) -> None:
        """Call it for each new reading and, since a held value gets none, now and then with `only_held`."""
        wanted = self.is_rate[at]
        if only_held:
            wanted &= self._table.rows["lifetime"][self.point[at]] == FOREVER
        if not wanted.any():
            return
        at = at[wanted]
        now = now[wanted]
        values = self._good_values(self.point[at], now)
        values[now < self.rate_sampled_from[at]] = np.nan
        self._rate[at], self._rate_is_whole[at] = self._rates.sample(self._rate_slot[at], values, now)

    def alarming(self, at: Places, now: Floats, active: Flags) -> tuple[Flags, Flags, Floats]:
        """Whether each holds, whether that can be told at all, and what was measured."""
        is_rate = self.is_rate[at]
        is_deviation = self._is_deviation[at]
        measure = self._good_values(self.point[at], now)
        if is_rate.any():
            measure = np.where(is_rate & ~np.isnan(measure), self._rate[at], measure)
        if is_deviation.any():
            measure = np.where(is_deviation, measure - self._good_values(self.other[at], now), measure)

        size = np.where(is_rate | is_deviation, np.abs(measure), measure * self._sign[at])
        holds = size > np.where(active, self._hold_above[at], self._raise_above[at])
        # Part of a window can show that a rate is too fast, but not that it is slow enough.
        undecided = is_rate & ~holds & ~self._rate_is_whole[at]
        known = ~np.isnan(measure) & ~undecided

        is_state = self.is_state[at]
        if is_state.any():
            holds = np.where(is_state, self._is_alarm_code(at, measure), holds)
        is_quality = self.is_quality[at]
        if is_quality.any():
            rows = self._table.rows[self.point[at]]
            quality = qualities_at(rows, now)  # type: ignore[arg-type]
            starting = (quality == Quality.STALE) & (now - self._started < np.maximum(rows["lifetime"], START_UP_MS))
            holds = np.where(is_quality, quality != Quality.GOOD, holds)
            known = np.where(is_quality, (quality != Quality.UNKNOWN) & ~starting, known)
        return holds, known, measure

    def _is_alarm_code(self, at: Places, codes: Floats) -> Flags:
        pairs = at + 1j * np.nan_to_num(codes)
        listed = self._codes[self._codes.searchsorted(pairs)] == pairs
        return np.where(self._lists_codes[at], listed, codes != 0)

    def suppressing(self, at: Places, now: Floats, before: Flags) -> tuple[Flags, Flags]:
        """Whether each is suppressed, and whether it must wait for its suppressing point's first reading."""
        linked = self.suppressor[at] != 0
        if not linked.any():
            return linked, linked
        rows = self._table.rows[self.suppressor[at]]
        value = self._good_values(self.suppressor[at], now)
        good_until = rows["time"] + np.where(rows["quality"] == Quality.GOOD, rows["lifetime"], 0)
        patient = now - np.maximum(good_until, self.suppressor_awaited_since[at]) < DOUBT_MS
        # With both points lost the device is silent, and that must not let an old alarm through.
        own_point_lost = np.isnan(self._good_values(self.point[at], now))
        in_doubt = before & (patient | own_point_lost)
        suppressed = np.where(np.isnan(value), in_doubt, value == self._suppress_value[at])
        never_read = rows["quality"] == Quality.UNKNOWN
        return linked & suppressed, linked & patient & never_read

    def why_not_good(self, at: int) -> str:
        point_id = int(self.point[at])
        row = self._table.rows[point_id]
        if row["quality"] != Quality.BAD:
            return STALE_REASON
        return self._table.notes.get(point_id, Note()).reason if row["noted"] else ""
