"""SQLite's tables as staging sees them. `main` is the real database, and `temp` is private to this connection."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from django.apps import apps
from django.db import connection
from django.db.models import Model

_FOREIGN_KEY = re.compile(r' REFERENCES "\w+" \("\w+"\) DEFERRABLE INITIALLY DEFERRED')
_TABLE_HEAD = re.compile(r'CREATE TABLE "\w+"')
_INDEX_HEAD = re.compile(r'(CREATE (?:UNIQUE )?INDEX) "(\w+)" ON "\w+"')


def run(sql: str, parameters: Sequence[Any] | None = None) -> list[tuple[Any, ...]]:
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return list(cursor.fetchall())


def all_models() -> dict[str, type[Model]]:
    """By the name of their table."""
    return {model._meta.db_table: model for model in apps.get_models(include_auto_created=True)}


def last_id(schema: str, table: str) -> int:
    """The highest id that a table has ever given out. None is used twice, since history is stored by id."""
    if not run(f"SELECT 1 FROM {schema}.sqlite_master WHERE name = 'sqlite_sequence'"):
        return 0
    return int(run(f"SELECT coalesce(max(seq), 0) FROM {schema}.sqlite_sequence WHERE name = %s", [table])[0][0])


def set_last_id(schema: str, table: str, last: int) -> None:
    if last != last_id(schema, table):
        run(f"DELETE FROM {schema}.sqlite_sequence WHERE name = %s", [table])
        run(f"INSERT INTO {schema}.sqlite_sequence (name, seq) VALUES (%s, %s)", [table, last])


@dataclass(frozen=True)
class Definition:
    """How a table of the real database and its indexes were made."""

    name: str
    table_sql: str
    index_sql: list[str]

    @classmethod
    def of(cls, name: str) -> "Definition | None":
        """None if it has anything, such as a trigger, that a copy would lack."""
        parts = run("SELECT type, sql FROM main.sqlite_master WHERE tbl_name = %s AND sql IS NOT NULL", [name])
        tables = [_FOREIGN_KEY.sub("", sql) for kind, sql in parts if kind == "table"]
        others = [sql for kind, sql in parts if kind != "table"]
        if len(tables) != 1 or not _TABLE_HEAD.match(tables[0]) or " REFERENCES " in tables[0]:
            return None
        return cls(name, tables[0], others) if all(map(_INDEX_HEAD.match, others)) else None

    def create_table(self, schema: str, prefix: str = "") -> None:
        """An empty copy. It has no foreign keys, so its rows hold back no deletion in another table."""
        run(_TABLE_HEAD.sub(f'CREATE TABLE {schema}."{prefix}{self.name}"', self.table_sql, count=1))

    def create_indexes(self, schema: str, prefix: str = "") -> None:
        for sql in self.index_sql:
            run(_INDEX_HEAD.sub(rf'\1 {schema}."{prefix}\2" ON "{prefix}{self.name}"', sql, count=1))


@dataclass(frozen=True)
class ForeignKey:
    table: str
    column: str
    target: str
    target_column: str

    def is_broken(self, schema: str, target_schema: str, *, among: str = "TRUE") -> bool:
        """`among` is a condition that picks the rows to look at."""
        targets = f'SELECT "{self.target_column}" FROM {target_schema}."{self.target}"'
        dangling = f'"{self.column}" IS NOT NULL AND "{self.column}" NOT IN ({targets})'
        return bool(run(f'SELECT 1 FROM {schema}."{self.table}" WHERE {among} AND {dangling} LIMIT 1'))


def foreign_keys() -> Iterator[ForeignKey]:
    for table, model in all_models().items():
        for field in model._meta.concrete_fields:
            if getattr(field, "db_constraint", False):
                target = field.target_field  # type: ignore[attr-defined]
                yield ForeignKey(table, str(field.column), target.model._meta.db_table, target.column)
