"""Whether each rule's condition holds, given the latest readings. A rule is a position in each array."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scada.alarms.models import Kind
from scada.alarms.rates import Floats, Rates
from scada.alarms.rulebook import Entry
from scada.bus.readings import FOREVER, Batch, Note, Quality, Rows, qualities_at
from scada.bus.table import LiveTable
from scada.plant.present import STALE_REASON

Flags = NDArray[np.bool_]
Places = NDArray[np.intp]

START_UP_MS = 10_000
"""After a start, engines get this long, or a reading's lifetime if longer, before anything counts as stale."""
DOUBT_MS = 15_000
"""A suppressing point that has not been good for this long no longer suppresses."""


def column(entries: Sequence[Entry], field: str, dtype: Any = np.float64) -> NDArray[Any]:
    return np.array([getattr(entry.rule, field) or 0 for entry in entries], dtype)


class Conditions:
    def __init__(self, entries: Sequence[Entry], started: int, loaded: int) -> None:
        self._started, self._loaded = started, loaded
        # Id 0 is no point, and its reading is for ever unknown.
        self.point, self.other, self.suppressor = (
            column(entries, f"{link}_id", np.intp) for link in ("point", "other_point", "suppress_point")
        )
        kinds = np.array([entry.rule.kind for entry in entries], str)
        self.is_state, self.is_quality = kinds == Kind.STATE.value, kinds == Kind.QUALITY.value
        self._is_rate, self._is_deviation = kinds == Kind.RATE.value, kinds == Kind.DEVIATION.value
        self._sign = np.where(np.isin(kinds, [Kind.LOW.value, Kind.LOW_LOW.value]), -1.0, 1.0)
        self._raise_above = column(entries, "limit") * self._sign
        # Rounded, so that 10.5 - 0.3 is the 10.2 that a device would give.
        inside = (self._raise_above - column(entries, "deadband")).tolist()
        self._hold_above = np.where(
            column(entries, "deadband"), [float(f"{x:.15g}") for x in inside], self._raise_above
        )
        self._suppress_value = column(entries, "suppress_value")
        self._lists_codes = np.array([bool(entry.rule.values) for entry in entries], np.bool_)
        # Complex numbers sort as pairs do, so one search finds every (rule, code).
        codes = [complex(at, code) for at, entry in enumerate(entries) for code in entry.rule.values]
        self._codes = np.sort(np.array([*codes, complex(len(entries))]))
        self._rates = Rates(column(entries, "window")[self._is_rate] * 1000)
        self._rate_slot = np.cumsum(self._is_rate) - 1
        self._rate, self._rate_is_whole = np.full(len(entries), np.nan), np.zeros(len(entries), np.bool_)

        points = {each.id: each for entry in entries for each in (entry.point, entry.other, entry.suppressor) if each}
        self.point_ids = list(points)
        self._table = LiveTable()
        self._table.fit(max(points, default=0))
        self._watched, self._timeless, self.heard = np.zeros((3, len(self._table.rows)), np.bool_)
        self._watched[self.point_ids] = True
        self._timeless[[at for at, each in points.items() if each.location.archive or not each.location.readable]] = (
            True
        )

    def watched(self, batch: Batch) -> Places:
        """The rows that some rule depends on."""
        ids = batch.rows["id"]
        return np.flatnonzero((ids < len(self._watched)) & self._watched.take(ids, mode="clip"))

    def hear(self, batch: Batch, places: Places) -> None:
        rows = batch.rows[places]
        rows["lifetime"][self._timeless[rows["id"]]] = FOREVER
        noted = np.flatnonzero(rows["noted"]).tolist()
        self._table.apply(Batch(rows, {at: batch.notes.get(int(places[at]), Note()) for at in noted}))
        self.heard[rows["id"]] = True

    def read_at(self, at: Places) -> NDArray[np.int64]:
        return np.asarray(self._table.rows["time"][self.point[at]], np.int64)

    def _read(self, ids: Places, now: Floats) -> tuple[Rows, Floats]:
        """The rows, and their values with NaN for each that is not good."""
        rows = self._table.rows[ids]
        return rows, np.where(qualities_at(rows, now) == Quality.GOOD, rows["value"], np.nan)  # type: ignore[arg-type]

    def sample_rates(self, at: Places, now: Floats, *, only_held: bool = False) -> None:
        """Call it for each new reading and, since a held value gets none, now and then with `only_held`."""
        wanted = self._is_rate[at]
        if only_held:
            wanted &= self._table.rows["lifetime"][self.point[at]] == FOREVER
        if wanted.any():
            at, now = at[wanted], now[wanted]
            values = self._read(self.point[at], now)[1]
            self._rate[at], self._rate_is_whole[at] = self._rates.sample(self._rate_slot[at], values, now)

    def alarming(self, at: Places, now: Floats, active: Flags) -> tuple[Flags, Flags, Floats]:
        """Whether each holds, whether that can be told at all, and what was measured."""
        rows, measure = self._read(self.point[at], now)
        rate, deviation = self._is_rate[at], self._is_deviation[at]
        if rate.any():
            measure = np.where(rate & ~np.isnan(measure), self._rate[at], measure)
        if deviation.any():
            measure = np.where(deviation, measure - self._read(self.other[at], now)[1], measure)
        known = ~np.isnan(measure)
        size = np.where(rate | deviation, np.abs(measure), measure * self._sign[at])
        holds = size > np.where(active, self._hold_above[at], self._raise_above[at])
        known &= ~rate | holds | self._rate_is_whole[at]
        if (state := self.is_state[at]).any():
            pairs = at + 1j * np.nan_to_num(measure)
            listed = self._codes[self._codes.searchsorted(pairs)] == pairs
            holds = np.where(state, np.where(self._lists_codes[at], listed, measure != 0), holds)
        if (quality := self.is_quality[at]).any():
            judged = qualities_at(rows, now)  # type: ignore[arg-type]
            starting = (judged == Quality.STALE) & (now - self._started < np.maximum(rows["lifetime"], START_UP_MS))
            holds = np.where(quality, judged != Quality.GOOD, holds)
            known = np.where(quality, (judged != Quality.UNKNOWN) & ~starting, known)
        return holds, known, measure

    def suppressing(self, at: Places, now: Floats, before: Flags) -> tuple[Flags, Flags]:
        """Whether each is suppressed, and whether it must wait for its suppressing point's first reading."""
        linked = self.suppressor[at] != 0
        if not linked.any():
            return linked, linked
        rows, value = self._read(self.suppressor[at], now)
        good = ~np.isnan(value)
        lapsed = rows["time"] + np.where(rows["quality"] == Quality.GOOD, rows["lifetime"], 0)
        patient = now - np.maximum(lapsed, self._loaded) < DOUBT_MS
        # With both points lost the device is silent, and that must not let an old alarm through.
        as_before = patient | np.isnan(self._read(self.point[at], now)[1])
        suppressed = np.where(good, value == self._suppress_value[at], before & as_before)
        return suppressed & linked, linked & patient & (rows["quality"] == Quality.UNKNOWN)

    def why_not_good(self, at: int) -> str:
        point_id = int(self.point[at])
        row = self._table.rows[point_id]
        if row["quality"] != Quality.BAD:
            return STALE_REASON
        return self._table.notes.get(point_id, Note()).reason if row["noted"] else ""
