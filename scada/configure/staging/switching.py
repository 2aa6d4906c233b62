"""Making what a rehearsal did real, in one short transaction."""

import fcntl
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.db import Error as DatabaseError
from django.db import IntegrityError, connection, transaction

from scada.configure.staging import twins
from scada.configure.staging.rehearsal import ChangedTable, Rehearsal, take_commit_callbacks, tokens
from scada.configure.staging.tables import Definition, foreign_keys, last_id, run, set_last_id
from scada.plant.revisions import WATCHED_TABLES

log = logging.getLogger(__name__)

MAX_WRITTEN_ROWS = 1000
"""So many take about 20 ms to write. A table with more changes than this goes through a twin."""


class Overtaken(Exception):
    """Somebody changed what the rehearsal rests on. Nothing was written."""


def switch_to(rehearsal: Rehearsal) -> list[Callable[[], object]]:
    """Gives what is to run after the commit. It closes the connection."""
    if not rehearsal.changed and not rehearsal.postponed:
        return rehearsal.on_commit
    # Only a table whose every change renews a token is known to be, as a whole, as it was when it was copied.
    large = [table for table in rehearsal.changed if table.rows > MAX_WRITTEN_ROWS and table.name in WATCHED_TABLES]
    if large and not twins.exchange_is_allowed():
        large = []
    with _one_import_at_a_time():
        try:
            twins.drop_twins()
            for table in large:
                _require(tokens() == rehearsal.tokens)
                twins.fill_twin(table.definition)
            with transaction.atomic():
                _switch(rehearsal, large)
                return rehearsal.on_commit + take_commit_callbacks()
        finally:
            connection.close()
            if large:
                _tidy_up()


def _switch(rehearsal: Rehearsal, large: list[ChangedTable]) -> None:
    _require(tokens() == rehearsal.tokens)
    for table in rehearsal.changed:
        _require(Definition.of(table.name) == table.definition)
        if last_id("temp", table.name) != table.last_id_before:
            _require(last_id("main", table.name) == table.last_id_before)
            set_last_id("main", table.name, last_id("temp", table.name))
        if table not in large:
            _write_rows(table)
    exchanged = [table.name for table in large]
    _require_foreign_keys({table.name: table for table in rehearsal.changed}, exchanged)
    for write in rehearsal.postponed:
        write()
    if exchanged:
        twins.exchange_with_twins(exchanged)


def _require_foreign_keys(changed: dict[str, ChangedTable], exchanged: list[str]) -> None:
    """The rehearsal checked them as they were. Since then, a new row may have come to name one that is to go."""
    for key in foreign_keys():
        if WATCHED_TABLES.issuperset([key.table, key.target]):
            continue  # The tokens show that nobody else has changed either.
        suspects = []
        if key.target in changed:
            suspects.append(f'"{key.column}" IN {changed[key.target].deleted}')
        if key.table in changed:
            suspects.append(f"{changed[key.table].key} IN {changed[key.table].keys}")
        schemas = ["temp" if table in exchanged else "main" for table in (key.table, key.target)]
        for among in suspects:
            _require(not key.is_broken(schemas[0], schemas[1], among=among))


def _write_rows(table: ChangedTable) -> None:
    real = f'main."{table.name}"'
    changed = f"{table.key} IN {table.keys}"
    # A row that is to go may have changed, as the state that a deleted device's driver keeps does all the time.
    staying = f'EXISTS (SELECT 1 FROM temp."{table.name}" AS new WHERE new.{table.key} = old.{table.key})'
    now = f"SELECT * FROM {real} AS old WHERE {changed} AND {staying}"
    before = f"SELECT * FROM {table.originals} AS old WHERE {staying}"
    _require(not run(f"{now} EXCEPT {before}") and not run(f"{before} EXCEPT {now}"))
    run(f"DELETE FROM {real} WHERE {changed}")
    try:
        run(f'INSERT INTO {real} SELECT * FROM temp."{table.name}" WHERE {changed}')
    except IntegrityError:
        raise Overtaken from None


def _require(still_true: bool) -> None:
    if not still_true:
        raise Overtaken


def _tidy_up() -> None:
    try:
        twins.drop_twins()
    except DatabaseError as error:  # It does not alter whether the import took place.
        log.warning("An import's spare tables stay until the next import: %s", error)


@contextmanager
def _one_import_at_a_time() -> Iterator[None]:
    """So any twin that is found belongs to nobody. The system lets go of the lock when a process dies."""
    descriptor = os.open(f"{connection.settings_dict['NAME']}-import", os.O_RDONLY | os.O_CREAT, 0o644)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
