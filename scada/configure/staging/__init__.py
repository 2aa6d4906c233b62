"""An import that is all or nothing, and yet never holds SQLite's one write lock for long.

1. `rehearsal`: the import runs on private copies of the tables that it writes. That takes no lock, and is all there is
   to a preview, a dry run or a file with mistakes.
2. `twins`: a table with many changed rows is copied into a spare table of the real database, in short transactions.
3. `switching`: one short transaction makes sure that nobody has changed the configuration meanwhile, writes the small
   changes, and exchanges each spare table's contents with the real one's. Until it commits, nothing has changed.

PostgreSQL locks only the rows that are written, so there an import is an ordinary transaction.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from django.db import OperationalError, connection, transaction

from scada.configure.sitefile.problems import ImportFailed
from scada.configure.staging.rehearsal import Rehearsal, Unsuitable, in_real_transaction
from scada.configure.staging.switching import Overtaken, switch_to
from scada.plant.edits import as_one_edit

__all__ = ["all_or_nothing", "in_real_transaction"]

ATTEMPTS = 5
DEADLOCK = "40P01"
GIVE_WAY = 0.5
"""Seconds in which the other party to a deadlock can finish."""
KEEPS_CHANGING = "The configuration was changed again and again while the import ran. Run it once more."

T = TypeVar("T")


def all_or_nothing(work: Callable[[], T]) -> T:
    """Run `work` as if inside `transaction.atomic()`. If an edit gets in its way, it is undone and run again."""
    if connection.in_atomic_block:
        return transaction.atomic(work)()

    def logged_as_one() -> T:
        with as_one_edit():
            return work()

    database: Any = connection
    in_a_file = database.vendor == "sqlite" and not database.is_in_memory_db()
    attempt = _staged if in_a_file else _in_one_transaction
    for _ in range(ATTEMPTS):
        with suppress(Overtaken):
            return attempt(logged_as_one)
    raise ImportFailed([KEEPS_CHANGING])


def _staged(work: Callable[[], T]) -> T:
    rehearsal = Rehearsal()
    try:
        result = rehearsal.run(work)
        afterwards = switch_to(rehearsal)
    except Unsuitable:
        connection.close()
        return _in_one_transaction(work)
    finally:
        connection.close()  # The private copies go with it.
    for callback in afterwards:
        callback()
    return result


def _in_one_transaction(work: Callable[[], T]) -> T:
    try:
        with transaction.atomic():
            return work()
    except OperationalError as error:
        if getattr(error.__cause__, "sqlstate", None) == DEADLOCK:
            time.sleep(GIVE_WAY)
            raise Overtaken from None
        raise
