"""What the recorder remembers of each point. It is committed with the samples, so a restart carries on from it."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from scada.bus.readings import FOREVER, Quality
from scada.history.models import PARTITION_POINTS
from scada.history.packing import expand, pack, sample_parts, samples_from, squeeze, unpack
from scada.history.samples import Samples, gap
from scada.history.sql import change_each, query

LET_GO_MS = 1000
"""The lifetime of a memory point's last reading, once the point is no longer recorded."""


class LastValues:
    """Each array is indexed by point id, less `base`."""

    def __init__(self, base: int = 0) -> None:
        self.base = base
        self.seen = np.zeros(0, np.int64)
        """The time of the last reading, which `value`, `exact` and `lifetime` describe too."""
        self.value = np.zeros(0)
        self.exact = np.full(0, None)
        self.lifetime = np.zeros(0, np.int64)
        self.stored = np.zeros(0, np.int64)
        """The time of the last sample."""
        self.stored_value = np.zeros(0)
        self.began = np.zeros(0, np.int64)
        """The time of the first sample, or 0."""

    @classmethod
    def load(cls, shelf: int | None = None) -> "LastValues":
        """Of one partition, or of all."""
        last_values = cls((shelf or 0) * PARTITION_POINTS)
        last_values.fit(last_values.base)
        statement = "SELECT shelf, data FROM history_watch"
        rows = (
            query(f"{statement} ORDER BY shelf DESC")
            if shelf is None
            else query(f"{statement} WHERE shelf = %s", shelf)
        )
        for number, data in rows:
            last_values._restore(number, data)
        return last_values

    def fit(self, point_id: int) -> None:
        more = (point_id // PARTITION_POINTS + 1) * PARTITION_POINTS - self.base - len(self.seen)
        if more > 0:
            for name in ("seen", "lifetime", "stored", "began"):
                setattr(self, name, np.append(getattr(self, name), np.zeros(more, np.int64)))
            self.value = np.append(self.value, np.full(more, gap(Quality.UNKNOWN)))
            self.stored_value = np.append(self.stored_value, np.full(more, gap(Quality.UNKNOWN)))
            self.exact = np.append(self.exact, np.full(more, None))

    def let_go(self, recorded: NDArray[np.bool_]) -> None:
        """A memory point may change unseen while it is not recorded, so its last reading must run out."""
        ids = np.flatnonzero(self.lifetime == FOREVER)
        self.lifetime[ids[~recorded.take(ids, mode="clip")]] = LET_GO_MS

    def packed(self, shelves: Iterable[int]) -> list[tuple[int, bytes]]:
        rows = []
        for partition in shelves:
            at = self._place(partition)
            # Mostly the last reading is the last sample, and then their differences pack to nothing.
            differing = self.stored_value[at].view(np.int64) ^ self.value[at].view(np.int64)
            rest = np.concatenate([self.seen[at] - self.stored[at], differing, self.lifetime[at], self.began[at]])
            last = Samples(self.seen[at], self.value[at], self.exact[at])
            rows.append((partition, pack([*sample_parts(last), squeeze(rest)])))
        return rows

    def _restore(self, partition: int, data: bytes) -> None:
        self.fit(partition * PARTITION_POINTS)
        at = self._place(partition)
        *parts, rest = unpack(data)
        last = samples_from(*parts)
        self.seen[at] = last.times
        self.value[at] = last.values
        self.exact[at] = last.exact
        since_stored, differing, self.lifetime[at], self.began[at] = expand(rest).reshape(4, PARTITION_POINTS)
        self.stored[at] = last.times - since_stored
        self.stored_value[at] = (differing ^ last.values.view(np.int64)).view(np.float64)

    def _place(self, partition: int) -> slice:
        return slice(partition * PARTITION_POINTS - self.base, (partition + 1) * PARTITION_POINTS - self.base)


def save_last_values(rows: Sequence[tuple[int, bytes]]) -> None:
    change_each(
        "INSERT INTO history_watch (shelf, data) VALUES (%s, %s)"
        " ON CONFLICT (shelf) DO UPDATE SET data = excluded.data",
        rows,
    )
