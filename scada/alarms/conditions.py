"""Whether each rule's condition holds, given the latest readings. A rule is a position in each array."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scada.alarms.models import Kind
from scada.alarms.rates import WINDOW, Floats, Rates
from scada.alarms.rule_cache import CachedRule, tabulate
from scada.alarms.rule_table import KIND_NUMBERS, Places, in_common
from scada.bus.readings import FOREVER, Batch, Note, Quality, Rows, qualities_at
from scada.bus.table import LiveTable
from scada.plant.current_values import STALE_REASON
from scada.plant.meaning import UNVERSIONED

Flags = NDArray[np.bool_]

START_UP_MS = 10_000
"""After a start, engines get this long, or a reading's lifetime if longer, before anything counts as stale."""
DOUBT_MS = 15_000
"""A suppressing point that has not been good for this long no longer suppresses."""


def column(entries: Sequence[CachedRule], field: str, dtype: Any = np.float64) -> NDArray[Any]:
    return np.array([getattr(entry.rule, field) or 0 for entry in entries], dtype)


class Conditions:
    def __init__(self, entries: Sequence[CachedRule], started: int, loaded: int) -> None:
        self._started = started
        self.rules, self.points = tabulate(entries)
        rows = self.rules.rows
        self.rule_ids = rows["id"].copy()
        # Id 0 is no point, and its reading is for ever unknown.
        self.point = rows["point"].copy()
        self.other = rows["other"].copy()
        self.suppressor = rows["suppressor"].copy()
        self._suppress_value = rows["suppress_value"]
        self.suppressor_awaited_since = np.full(len(rows), float(loaded))

        self.is_state = rows["kind"] == KIND_NUMBERS[Kind.STATE]
        self.is_quality = rows["kind"] == KIND_NUMBERS[Kind.QUALITY]
        self.is_rate = rows["kind"] == KIND_NUMBERS[Kind.RATE]
        self._is_deviation = rows["kind"] == KIND_NUMBERS[Kind.DEVIATION]
        self._sign = rows["sign"].copy()
        self._raise_above = rows["raise_above"].copy()
        self._hold_above = rows["hold_above"].copy()
        self._lists_codes = rows["lists_codes"]
        self._codes = self.rules.codes

        self._rates = Rates(rows["window"][self.is_rate])
        self._rate_slot = np.cumsum(self.is_rate) - 1
        self._rate = np.full(len(rows), np.nan)
        self._rate_is_whole = np.zeros(len(rows), np.bool_)

        # The remaining arrays are by point id.
        self.point_ids: list[int] = self.rules.point_ids.tolist()
        self._table = LiveTable()
        self._table.fit(int(self.rules.point_ids.max(initial=0)))
        self.heard = self._by_point(np.False_)
        self._watched = self._by_point(np.True_)
        self._timeless = self._by_point(self.points.timeless)
        self.meanings = self._by_point(self.points.meanings)
        self.lineages = self._by_point(self.points.lineages)
        self.trusted_from = self._by_point(np.float64(0))
        """Until then, a served or calculated point's value may still rest on settings that have been changed."""

    def _by_point(self, values: NDArray[Any] | np.generic) -> NDArray[Any]:
        spread = np.zeros(len(self._table.rows), values.dtype)
        spread[self.rules.point_ids] = values
        return spread

    def watched(self, batch: Batch) -> Places:
        """The rows that some rule depends on, without those that were taken under another meaning."""
        wanted, current = self._sort_out(batch)
        return np.flatnonzero(wanted & current)

    def has_other_meanings(self, batch: Batch) -> bool:
        """Whether some rule's point was read under settings other than those that are known here."""
        wanted, current = self._sort_out(batch)
        return bool((wanted & ~current).any())

    def _sort_out(self, batch: Batch) -> tuple[Flags, Flags]:
        """For each row: whether some rule depends on it, and whether it was taken under the meaning known here."""
        ids = batch.rows["id"]
        taken_under = batch.meanings
        wanted = (ids < len(self._watched)) & self._watched.take(ids, mode="clip")
        current = (taken_under == self.meanings.take(ids, mode="clip")) | (taken_under == UNVERSIONED)
        return wanted, current

    def hear(self, batch: Batch, places: Places) -> None:
        self.assume(batch, places)
        self.heard[batch.rows["id"][places]] = True

    def assume(self, batch: Batch, places: Places) -> None:
        """Go by these readings until their points are heard from."""
        rows = batch.rows[places]
        rows["lifetime"][self._timeless[rows["id"]]] = FOREVER
        noted = np.flatnonzero(rows["noted"]).tolist()
        notes = {at: batch.notes.get(int(places[at]), Note()) for at in noted}
        self._table.apply(Batch(rows, notes, batch.meanings[places]))

    def readings(self, at: Places) -> Batch:
        """The latest of every point that these rules depend on."""
        wanted = np.zeros(len(self._watched), np.bool_)
        for ids in (self.point, self.other, self.suppressor):
            wanted[ids[at]] = True
        return self._table.take(np.flatnonzero(wanted & self._watched))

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
        good = qualities_at(rows, now) == Quality.GOOD.value  # type: ignore[arg-type]
        return np.where(good & (now >= self.trusted_from[ids]), rows["value"], np.nan)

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
            just_started = now - self._started < np.maximum(rows["lifetime"], START_UP_MS)
            starting = (quality == Quality.STALE.value) & just_started
            holds = np.where(is_quality, quality != Quality.GOOD.value, holds)
            known = np.where(is_quality, (quality != Quality.UNKNOWN.value) & ~starting, known)
        return holds, known, measure

    def _is_alarm_code(self, at: Places, codes: Floats) -> Flags:
        pairs = at + 1j * np.nan_to_num(codes)
        listed = self._codes[self._codes.searchsorted(pairs)] == pairs
        return np.asarray(np.where(self._lists_codes[at], listed, codes != 0), np.bool_)

    def suppressing(self, at: Places, now: Floats, before: Flags) -> tuple[Flags, Flags]:
        """Whether each is suppressed, and whether it must wait for its suppressing point's first reading."""
        linked = self.suppressor[at] != 0
        if not linked.any():
            return linked, linked
        rows = self._table.rows[self.suppressor[at]]
        value = self._good_values(self.suppressor[at], now)
        good_until = rows["time"] + np.where(rows["quality"] == Quality.GOOD.value, rows["lifetime"], 0)
        patient = now - np.maximum(good_until, self.suppressor_awaited_since[at]) < DOUBT_MS
        # With both points lost the device is silent, and that must not let an old alarm through.
        own_point_lost = np.isnan(self._good_values(self.point[at], now))
        in_doubt = before & (patient | own_point_lost)
        suppressed = np.where(np.isnan(value), in_doubt, value == self._suppress_value[at])
        never_read = rows["quality"] == Quality.UNKNOWN.value
        return linked & suppressed, linked & patient & never_read

    def why_not_good(self, at: int) -> str:
        point_id = int(self.point[at])
        row = self._table.rows[point_id]
        if row["quality"] != Quality.BAD:
            return STALE_REASON
        return self._table.notes.get(point_id, Note()).reason if row["noted"] else ""
