"""One client's points, and what it has been told of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scada.bus.readings import Quality, qualities_at
from scada.bus.table import LiveTable
from scada.plant.catalog import PointInfo
from scada.plant.present import STALE_REASON
from scada.plant.scaling import caster

_WORDS = [quality.word for quality in Quality]
_NEVER_SENT = 255


class Subscription:
    def __init__(
        self, points: Sequence[PointInfo] = (), refresh_ms: int = 0, earlier: "Subscription | None" = None
    ) -> None:
        """An unchanged value is sent again, for its time, once that has moved on by `refresh_ms`."""
        self.points = {point.ref: point for point in points}
        self.ids = np.array([point.id for point in self.points.values()], np.int64)
        self.refresh_ms = refresh_ms
        self._named = [(ref, caster(point)) for ref, point in self.points.items()]
        self._bits = np.zeros(len(self.ids), np.uint64)
        self._qualities = np.full(len(self.ids), _NEVER_SENT, np.uint8)
        self._times = np.zeros(len(self.ids), np.int64)
        self._notes: dict[int, object] = {}
        if earlier:
            _, here, there = np.intersect1d(self.ids, earlier.ids, return_indices=True)
            self._bits[here], self._times[here] = earlier._bits[there], earlier._times[there]
            self._qualities[here] = earlier._qualities[there]

    def forget(self, refs: set[str]) -> None:
        """These are sent again, changed or not."""
        self._qualities[[ref in refs for ref in self.points]] = _NEVER_SENT

    def changes(self, table: LiveTable, now: int) -> dict[str, Any] | None:
        """The body of a `values` message, which then counts as sent."""
        batch = table.take(self.ids)
        values, times, qualities = batch.rows["value"].copy(), batch.rows["time"], qualities_at(batch.rows, now)
        bits = values.view(np.uint64)
        changed = (bits != self._bits) | (qualities != self._qualities) | (abs(times - self._times) >= self.refresh_ms)
        for number, note in batch.notes.items():
            changed[number] |= self._notes.get(number) != note
        if not len(numbers := changed.nonzero()[0]):
            return None
        self._bits, self._qualities, self._notes = bits, qualities, dict(batch.notes)
        self._times[numbers] = times[numbers]
        columns = (column.tolist() for column in (values[numbers], qualities[numbers], times[numbers]))
        named = self._named if len(numbers) == len(self._named) else [self._named[at] for at in numbers.tolist()]
        sent = {
            ref: [cast(value) if value == value else None, _WORDS[quality], time or None]
            for (ref, cast), value, quality, time in zip(named, *columns, strict=True)
        }
        reasons = {}
        for number, (exact, reason) in batch.notes.items():
            if changed[number]:
                ref = self._named[number][0]
                if exact is not None:
                    sent[ref][0] = exact
                if reason:
                    reasons[ref] = reason
        reasons |= {self._named[at][0]: STALE_REASON for at in (changed & (qualities == Quality.STALE)).nonzero()[0]}
        return {"values": sent, "reasons": reasons} if reasons else {"values": sent}
