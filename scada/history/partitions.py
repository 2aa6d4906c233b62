"""Changing chunks and summaries. All the work is done first, so that the transaction only writes."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import count
from typing import Any, TypeVar

from django.db import transaction

from scada.history.sql import change, change_each, query
from scada.writelock import ahead_of_bulk_work, bulk_work

T = TypeVar("T")

HOPEFUL_TRIES = 4
ROW_BYTES = 80
"""About what a row's other columns and its index entry take."""


class Edit:
    """Changes to one partition, which hold only if nobody else has changed it since the edit began."""

    def __init__(self, shelf: int) -> None:
        self._partition = shelf
        found = query("SELECT revision FROM history_shelf WHERE number = %s", shelf)
        self._revision = found[0][0] if found else 0
        self._statements: dict[str, list[tuple[Any, ...]]] = {}
        self._samples = self._size = 0

    def write(self, statement: str, *values: Any, samples: int = 0, size: int = 0) -> None:
        """`samples` and `size` are what it adds to the partition, or takes away."""
        self._statements.setdefault(statement, []).append(values)
        self._samples += samples
        self._size += size

    def commit(self) -> bool:
        if not self._statements:  # What was read in several steps may still have been torn.
            return Edit(self._partition)._revision == self._revision
        with transaction.atomic(savepoint=False):
            mine = change(
                "INSERT INTO history_shelf AS shelf (number, revision, samples, size) VALUES (%s, %s, %s, %s)"
                " ON CONFLICT (number) DO UPDATE SET revision = excluded.revision,"
                " samples = shelf.samples + excluded.samples, size = shelf.size + excluded.size"
                " WHERE shelf.revision = excluded.revision - 1",
                *(self._partition, self._revision + 1, self._samples, self._size),
            )
            if mine:
                for statement, rows in self._statements.items():
                    change_each(statement, rows)
        return bool(mine)


@bulk_work()
def edit_partition(shelf: int, work: Callable[[Edit], T]) -> T:
    """`work` reads and fills in the edit. It is run again if another writer got in first."""
    for attempt in count():
        with _precedence(shelf, attempt):
            edit = Edit(shelf)
            result = work(edit)
            if edit.commit():
                break
    return result


def _precedence(partition: int, attempt: int) -> AbstractContextManager[None]:
    """A lock is the last resort, since on SQLite it would keep controls waiting too."""
    if attempt == 0:
        return nullcontext()
    if attempt < HOPEFUL_TRIES:
        return ahead_of_bulk_work()
    return _locked(partition)


@contextmanager
def _locked(partition: int) -> Iterator[None]:
    """Keeps others waiting during the work, so that quick edits cannot starve a slow one."""
    with transaction.atomic():
        change("UPDATE history_shelf SET revision = revision WHERE number = %s", partition)
        yield
