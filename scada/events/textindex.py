"""An index of every three characters in a row's text, which finds any part of a word without reading the table.

On SQLite it is an FTS5 table that triggers keep up to date, and on PostgreSQL a pg_trgm index. It is built at the end
of `migrate`, not in one migration, because SQLite drops a table's triggers whenever a later migration alters the table,
and because a restore loads its rows much faster without it. A search that finds no index reads the table.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.db import DatabaseError, connection, transaction

log = logging.getLogger(__name__)

SHORTEST_WORD = 3
_CHANGES = ("insert", "update", "delete")


@dataclass(frozen=True)
class TextIndex:
    table: str
    columns: Sequence[str]

    @property
    def name(self) -> str:
        return f"{self.table}_text"

    def exists(self) -> bool:
        with connection.cursor() as cursor:
            if connection.vendor == "postgresql":
                cursor.execute("SELECT to_regclass(%s) IS NOT NULL", [self.name])
                return bool(cursor.fetchone()[0])
            cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = %s", [self.table])
            triggers = {name for (name,) in cursor.fetchall()}
        return all(f"{self.name}_{change}" in triggers for change in _CHANGES)

    def build_if_missing(self, **_: Any) -> None:
        """Receives `post_migrate`."""
        if self.exists() or self.table not in connection.introspection.table_names():
            return
        statements = self._for_postgresql() if connection.vendor == "postgresql" else self._for_sqlite()
        try:
            with transaction.atomic(), connection.cursor() as cursor:
                for statement in statements:
                    cursor.execute(statement)
        except DatabaseError as error:
            cause = str(error).partition("\n")[0]
            log.warning("Text searches of %s will be slow, since its index cannot be built: %s", self.table, cause)

    def folded(self, row: str) -> str:
        """SQL for a row's text, with its case folded as the database's `icontains` folds it."""
        joined = " || ' ' || ".join(f'{row}."{column}"' for column in self.columns)
        return f"upper({joined})"

    def _for_postgresql(self) -> list[str]:
        # With fastupdate, one insert in thousands would do the work of all of them, and it might be a control's.
        return [
            "CREATE EXTENSION IF NOT EXISTS pg_trgm",
            f"CREATE INDEX {self.name} ON {self.table} USING gin ({self.folded(self.table)} gin_trgm_ops)"
            " WITH (fastupdate = off)",
        ]

    def _for_sqlite(self) -> list[str]:
        name = self.name
        add = f"INSERT INTO {name} (rowid, words) VALUES (new.id, {self.folded('new')});"
        remove = f"INSERT INTO {name} ({name}, rowid, words) VALUES ('delete', old.id, {self.folded('old')});"
        return [
            *(f"DROP TRIGGER IF EXISTS {name}_{change}" for change in _CHANGES),
            f"DROP TABLE IF EXISTS {name}",
            f"CREATE VIRTUAL TABLE {name} USING fts5"
            " (words, content = '', columnsize = 0, tokenize = 'trigram case_sensitive 1')",
            f"INSERT INTO {name} (rowid, words) SELECT id, {self.folded(self.table)} FROM {self.table}",
            f"CREATE TRIGGER {name}_insert AFTER INSERT ON {self.table} BEGIN {add} END",
            f"CREATE TRIGGER {name}_update AFTER UPDATE ON {self.table} BEGIN {remove} {add} END",
            f"CREATE TRIGGER {name}_delete AFTER DELETE ON {self.table} BEGIN {remove} END",
        ]
