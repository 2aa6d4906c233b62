"""One client's points, and what it has been told of them."""

from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from protocols.values import Value
from scada.bus.readings import Batch, Note, Quality, qualities_at
from scada.bus.table import LiveTable
from scada.plant.catalog import PointInfo, catalog
from scada.plant.current_values import STALE_REASON
from scada.plant.meaning import matching
from scada.plant.scaling import caster

_WORDS = np.array([quality.word for quality in Quality], object)
_NEVER_SENT = 255
_STALE = int(Quality.STALE)  # numpy compares with an int five times as fast as with a member of an enum.
_CASTS: list[Callable[[float], Value]] = [float, int, bool]


class Subscription:
    """A row for each point, in columns. It keeps no `PointInfo`, which would keep an old catalog in memory."""

    def __init__(
        self, points: Sequence[PointInfo] = (), refresh_ms: int = 0, earlier: "Subscription | None" = None
    ) -> None:
        """An unchanged value is sent again, for its time, once that has moved on by `refresh_ms`."""
        self.refresh_ms = refresh_ms
        self.ids = np.zeros(0, np.int64)
        self._refs = np.zeros(0, object)
        self._meanings = np.zeros(0, np.uint32)
        self._casts = np.zeros(0, np.uint8)
        self._row_of: dict[str, int] = {}
        # What was last sent.
        self._bits = np.zeros(0, np.uint64)
        self._qualities = np.zeros(0, np.uint8)
        self._times = np.zeros(0, np.int64)
        self._notes: dict[str, Note] = {}
        self.put(points)
        if earlier:
            _, here, there = np.intersect1d(self.ids, earlier.ids, return_indices=True)
            self._bits[here] = earlier._bits[there]
            self._qualities[here] = earlier._qualities[there]
            self._times[here] = earlier._times[there]

    def __contains__(self, ref: str) -> bool:
        return ref in self._row_of

    @property
    def points(self) -> dict[str, PointInfo]:
        """By reference, as the catalog that was last loaded has them."""
        plant = catalog.last_loaded()
        found = zip(self._refs.tolist(), self.ids.tolist(), strict=True)
        return {ref: plant.points[point_id] for ref, point_id in found if point_id in plant.points}

    def refs_of(self, point_ids: NDArray[np.int64]) -> list[str]:
        """The references under which any of these points is subscribed."""
        refs: list[str] = self._refs[np.isin(self.ids, point_ids)].tolist()
        return refs

    def put(self, points: Sequence[PointInfo]) -> None:
        """Each is added, or replaces the point that had its reference. Its value is then sent, changed or not."""
        before = len(self._row_of)
        rows = [self._row_of.setdefault(point.ref, len(self._row_of)) for point in points]
        added = len(self._row_of) - before
        if added:
            self._change_columns(lambda column: np.concatenate([column, np.zeros(added, column.dtype)]))
        self.ids[rows] = [point.id for point in points]
        self._refs[rows] = [point.ref for point in points]
        self._meanings[rows] = [point.meaning for point in points]
        self._casts[rows] = [_CASTS.index(caster(point)) for point in points]
        self._qualities[rows] = _NEVER_SENT

    def remove(self, refs: Iterable[str]) -> None:
        rows = self._rows(refs)
        if not rows:
            return
        for ref in self._refs[rows]:
            self._notes.pop(ref, None)
        self._change_columns(lambda column: np.delete(column, rows))
        self._row_of = {ref: row for row, ref in enumerate(self._refs.tolist())}

    def forget(self, refs: Iterable[str]) -> None:
        """These are sent again, changed or not."""
        self._qualities[self._rows(refs)] = _NEVER_SENT

    def changes(self, table: LiveTable, now: int, fresh: NDArray[np.bool_] | None = None) -> dict[str, Any] | None:
        """The body of a `values` message, which then counts as sent.

        With `fresh`, which says by point id what has just been read, only those points are looked at.
        """
        rows = self._rows_to_check(fresh)
        batch = matching(table.take(self.ids[rows]), self._meanings[rows])
        qualities = qualities_at(batch.rows, now)
        changed = self._differing(rows, batch, qualities)
        if not changed.any():
            return None

        sent_rows = rows[changed]
        values = batch.rows["value"][changed]
        qualities = qualities[changed]
        times = batch.rows["time"][changed]
        self._bits[sent_rows] = values.view(np.uint64)
        self._qualities[sent_rows] = qualities
        self._times[sent_rows] = times

        refs = self._refs[sent_rows].tolist()
        sent = dict(zip(refs, _readings(values, self._casts[sent_rows], qualities, times), strict=True))
        reasons = self._add_notes(sent, {self._refs[rows[number]]: note for number, note in batch.notes.items()})
        stale = qualities == _STALE
        if stale.any():
            reasons.update(dict.fromkeys(compress(refs, stale.tolist()), STALE_REASON))
        if reasons:
            return {"values": sent, "reasons": reasons}
        return {"values": sent}

    def _rows_to_check(self, fresh: NDArray[np.bool_] | None) -> NDArray[np.intp]:
        if fresh is None:
            return np.arange(len(self.ids))
        return fresh.take(self.ids, mode="clip").nonzero()[0]

    def _differing(self, rows: NDArray[np.intp], batch: Batch, qualities: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """Which of the batch's readings the client has yet to be told."""
        changed: NDArray[np.bool_] = batch.rows["value"].view(np.uint64) != self._bits[rows]
        changed |= qualities != self._qualities[rows]
        changed |= abs(batch.rows["time"] - self._times[rows]) >= self.refresh_ms
        for number, note in batch.notes.items():
            if self._notes.get(self._refs[rows[number]]) != note:
                changed[number] = True
        return changed

    def _add_notes(self, sent: dict[str, list[Any]], notes: dict[str, Note]) -> dict[str, str]:
        """Puts text and long integers among the values that are being sent, and gives the reasons."""
        if self._notes:
            for ref in self._notes.keys() & sent.keys():
                del self._notes[ref]
        reasons = {}
        for ref, note in notes.items():
            if ref not in sent:
                continue
            self._notes[ref] = note
            if note.exact is not None:
                sent[ref][0] = note.exact
            if note.reason:
                reasons[ref] = note.reason
        return reasons

    def _rows(self, refs: Iterable[str]) -> list[int]:
        return [self._row_of[ref] for ref in refs if ref in self._row_of]

    def _change_columns(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> None:
        self.ids = change(self.ids)
        self._refs = change(self._refs)
        self._meanings = change(self._meanings)
        self._casts = change(self._casts)
        self._bits = change(self._bits)
        self._qualities = change(self._qualities)
        self._times = change(self._times)


def _readings(
    values: NDArray[np.float64], casts: NDArray[np.uint8], qualities: NDArray[np.uint8], times: NDArray[np.int64]
) -> list[list[Any]]:
    """[value, quality, time] for each. Built in columns, since a loop over the values would cost twice as much."""
    cells = np.empty((len(values), 3), object)
    cells[:, 0] = values
    cells[:, 1] = _WORDS[qualities]
    cells[:, 2] = times
    known = np.isfinite(values)
    for code, cast in enumerate(_CASTS):
        if cast is float:
            continue
        chosen = known & (casts == code)
        if chosen.any():
            cells[chosen, 0] = np.fromiter(map(cast, values[chosen].tolist()), object)
    cells[~known, 0] = None
    cells[times == 0, 2] = None
    readings: list[list[Any]] = cells.tolist()
    return readings
