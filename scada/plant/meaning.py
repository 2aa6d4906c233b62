"""Keeps a reading that was taken under one configuration from being believed under another.

A point's meaning is what it is wired to and how it is read. `PointInfo.meaning` is a version of that, and each row
of a batch carries the version that it was taken under. Whoever reads a row compares the two, as it judges its age.
"""

import numpy as np
from numpy.typing import NDArray

from scada.bus.readings import Batch, Note, Quality

CHANGED_REASON = "Its settings have changed, and it has not been read since."
UNVERSIONED = 0
"""The meaning of a row that no setting shapes, such as a port's statistics. It matches every version."""


def current(batch: Batch, meanings: NDArray[np.uint32]) -> Batch:
    """The batch, with each row that was taken under another meaning turned unknown. `meanings` is by point id."""
    return matching(batch, meanings.take(batch.rows["id"], mode="clip"))


def matching(batch: Batch, expected: NDArray[np.uint32]) -> Batch:
    """The same as `current`, given the meaning that is expected of each row."""
    taken_under = batch.meanings
    outdated = np.flatnonzero((taken_under != expected) & (taken_under != UNVERSIONED))
    if not len(outdated):
        return batch
    rows = batch.rows.copy()
    rows["quality"][outdated] = Quality.UNKNOWN
    rows["value"][outdated] = np.nan
    rows["noted"][outdated] = True
    notes = {**batch.notes, **dict.fromkeys(outdated.tolist(), Note(None, CHANGED_REASON))}
    return Batch(rows, notes, taken_under)
