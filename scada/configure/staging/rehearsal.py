"""Running an import on private copies of the tables that it writes.

SQLite looks a name up among a connection's temporary tables first. So just before a table is first written, it is
copied to a temporary one of the same name, and from then on every query of the import means the copy. The real database
is only read, all in one transaction, which sees one state of it and keeps nobody from writing.
"""

import re
import sqlite3
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from django.db import IntegrityError, connection, transaction

from scada.configure.staging.tables import Definition, all_models, foreign_keys, last_id, run, set_last_id
from scada.plant.models import Revision
from scada.plant.revisions import mark_uncommitted

T = TypeVar("T")

_WRITE = re.compile(r'\s*(?:INSERT(?: OR \w+)? INTO|UPDATE|DELETE FROM) "?(\w+)"?(?:\s|$)')
_WRITING = (sqlite3.SQLITE_INSERT, sqlite3.SQLITE_UPDATE, sqlite3.SQLITE_DELETE)
_rehearsing = ContextVar("rehearsing", default=False)


class Unsuitable(Exception):
    """The work writes to a table that cannot be copied, so it must run as an ordinary transaction."""


@dataclass(frozen=True)
class _Postponed:
    write: Callable[[], object]

    def __call__(self) -> None:
        self.write()


def in_real_transaction(write: Callable[[], object]) -> None:
    """For adding to a table that is too large and busy to copy, such as the journal. It commits with the import."""
    if _rehearsing.get():
        transaction.on_commit(_Postponed(write))  # Django drops it if the import is rolled back.
    else:
        write()


@dataclass(frozen=True)
class ChangedTable:
    definition: Definition
    key: str
    rows: int
    """How many were added, changed or deleted."""
    last_id_before: int

    @property
    def name(self) -> str:
        return self.definition.name

    @property
    def keys(self) -> str:
        """A table with the key of each of those rows."""
        return f'temp."keys of {self.name}"'

    @property
    def deleted(self) -> str:
        """A table with the keys of those that were deleted."""
        return f'temp."deleted from {self.name}"'

    @property
    def originals(self) -> str:
        """A table with those rows as they were before."""
        return f'temp."originals of {self.name}"'


def tokens() -> list[tuple[Any, ...]]:
    return run(f"SELECT topic, token FROM main.{Revision._meta.db_table} ORDER BY topic")


class Rehearsal:
    """It leaves its copies, and its settings, on the connection. Close that afterwards."""

    def __init__(self) -> None:
        self.tokens: list[tuple[Any, ...]] = []
        """The revisions that it began from."""
        self.changed: list[ChangedTable] = []
        """Empty if the work changed nothing, or rolled back."""
        self.postponed: list[Callable[[], object]] = []
        self.on_commit: list[Callable[[], object]] = []
        self._models = all_models()

    def run(self, work: Callable[[], T]) -> T:
        run("PRAGMA temp_store = MEMORY")
        run("PRAGMA foreign_keys = OFF")  # They cannot join a copy to a real table, so they are checked by query.
        database: Any = connection
        usual_mode = database.transaction_mode
        database.transaction_mode = "DEFERRED"
        database.connection.set_authorizer(_only_private_writes)
        rehearsing = _rehearsing.set(True)
        try:
            with transaction.atomic():
                mark_uncommitted()
                self.tokens = tokens()
                with connection.execute_wrapper(self._copy_before_writing):
                    result = work()
                if not transaction.get_rollback():
                    self._take_stock()
        finally:
            _rehearsing.reset(rehearsing)
            database.transaction_mode = usual_mode
            if database.connection:
                database.connection.set_authorizer(None)
        return result

    def _copy_before_writing(self, execute: Callable[..., Any], sql: str, *arguments: Any) -> Any:
        written = _WRITE.match(sql)
        if written and written[1] not in _copies():  # Asked each time, since a rollback may have undone a copy.
            self._copy(written[1])
        return execute(sql, *arguments)

    def _copy(self, table: str) -> None:
        definition = Definition.of(table)
        if definition is None or table not in self._models:
            raise Unsuitable(table)
        definition.create_table("temp")
        run(f'INSERT INTO temp."{table}" SELECT * FROM main."{table}"')
        definition.create_indexes("temp")
        set_last_id("temp", table, last_id("main", table))

    def _take_stock(self) -> None:
        copies = _copies() & self._models.keys()
        self.changed = [table for table in map(self._compare, sorted(copies)) if table.rows]
        for key in foreign_keys():
            schemas = ["temp" if table in copies else "main" for table in (key.table, key.target)]
            if "temp" in schemas and key.is_broken(schemas[0], schemas[1]):
                raise IntegrityError(f"{key.table}.{key.column} would name a row that does not exist.")
        for callback in take_commit_callbacks():
            if isinstance(callback, _Postponed):
                self.postponed.append(callback)
            else:
                self.on_commit.append(callback)

    def _compare(self, name: str) -> ChangedTable:
        definition = Definition.of(name)
        assert definition is not None
        meta = self._models[name]._meta
        key = f'"{meta.pk.column}"'
        same = " AND ".join(f'old."{field.column}" IS new."{field.column}"' for field in meta.concrete_fields)
        unchanged = f'SELECT 1 FROM main."{name}" AS old WHERE old.{key} = new.{key} AND {same}'
        gone = f'SELECT {key} FROM main."{name}" WHERE {key} NOT IN (SELECT {key} FROM temp."{name}")'
        written = f'SELECT {key} FROM temp."{name}" AS new WHERE NOT EXISTS ({unchanged})'
        table = ChangedTable(definition, key, 0, last_id("main", name))
        run(f"CREATE TABLE {table.deleted} AS {gone}")
        run(f"CREATE TABLE {table.keys} AS {written} UNION ALL SELECT * FROM {table.deleted}")
        run(f'CREATE TABLE {table.originals} AS SELECT * FROM main."{name}" WHERE {key} IN {table.keys}')
        return replace(table, rows=run(f"SELECT count(*) FROM {table.keys}")[0][0])


def take_commit_callbacks() -> list[Callable[[], object]]:
    """What was to run after this transaction, for the caller to run once the real tables show the change."""
    callbacks: list[Callable[[], object]] = [waiting[1] for waiting in connection.run_on_commit]
    connection.run_on_commit = []
    return callbacks


def _copies() -> set[str]:
    return {name for (name,) in run("SELECT name FROM temp.sqlite_master WHERE type = 'table'")}


def _only_private_writes(action: int, _table: object, _column: object, schema: str | None, _trigger: object) -> int:
    """Should a write ever be missed by `_WRITE`, it fails, and does not reach the real database by itself."""
    return sqlite3.SQLITE_DENY if action in _WRITING and schema != "temp" else sqlite3.SQLITE_OK
