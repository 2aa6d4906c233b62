"""Every point's latest reading, in this process's memory."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from scada.bus.readings import MEANING, ROW, Batch, Note, blank_rows

_WHOLE_ROW = np.dtype((np.void, ROW.itemsize))


class LiveTable:
    def __init__(self) -> None:
        self.rows = blank_rows(np.arange(0))
        """Indexed by point id, as `meanings` is."""
        self.meanings = np.zeros(0, MEANING)
        self.notes: dict[int, Note] = {}
        """By point id. Valid only while the point's row is `noted`."""

    def fit(self, point_id: int) -> None:
        if point_id >= len(self.rows):
            grown = blank_rows(np.arange(point_id + 1024))
            grown[: len(self.rows)] = self.rows
            self.rows = grown
            self.meanings = np.pad(self.meanings, (0, len(grown) - len(self.meanings)))

    def apply(self, batch: Batch) -> None:
        if not len(batch.rows):
            return
        ids = batch.rows["id"]
        self.fit(int(ids.max()))
        self.rows.view(_WHOLE_ROW)[ids] = batch.rows.view(_WHOLE_ROW)
        self.meanings[ids] = batch.meanings
        for number, note in batch.notes.items():
            self.notes[int(ids[number])] = note

    def take(self, ids: Sequence[int] | NDArray[np.integer]) -> Batch:
        """A copy of these points' rows."""
        wanted = np.asarray(ids, np.int64)
        self.fit(int(wanted.max(initial=0)))
        rows = self.rows.view(_WHOLE_ROW)[wanted].view(ROW)
        noted = np.flatnonzero(rows["noted"]).tolist() if self.notes else ()
        notes = {number: self.notes.get(int(wanted[number]), Note()) for number in noted}
        return Batch(rows, notes, self.meanings[wanted])
