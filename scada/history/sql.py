"""Plain SQL for the paths that run for each point or partition, where the ORM would cost more than the work."""

import re
from collections.abc import Sequence
from typing import Any

from django.db import connection

BREATH = 0.02
"""Seconds between the pieces of bulk work, which leave the processor and the disk to others."""
MAX_VALUES = 999
"""In one statement, for any version of SQLite."""
_ONE_ROW = re.compile(r"VALUES (?P<values>\(%s(, %s)*\))|WHERE id = %s$")


def query(statement: str, *values: Any) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(statement, values)
        return list(cursor.fetchall())


def change(statement: str, *values: Any) -> int:
    """Gives the number of rows changed."""
    with connection.cursor() as cursor:
        cursor.execute(statement, values)
        return int(cursor.rowcount)


def change_each(statement: str, rows: Sequence[Sequence[Any]]) -> None:
    """On SQLite, plain inserts and deletes by id go many rows to a statement.

    Its driver lets go of the interpreter for each statement, and would hold the write lock while it waited to get it
    back from a busy thread.
    """
    if not rows:
        return
    repeatable = statement.startswith(("INSERT", "DELETE")) and _ONE_ROW.search(statement)
    with connection.cursor() as cursor:
        if connection.vendor != "sqlite" or not repeatable:
            cursor.executemany(statement, rows)
            return
        per_statement = MAX_VALUES // len(rows[0])
        for start in range(0, len(rows), per_statement):
            part = rows[start : start + per_statement]
            cursor.execute(_for_many(repeatable, len(part)), [value for row in part for value in row])


def _for_many(one_row: re.Match[str], count: int) -> str:
    if one_row["values"]:
        many = "VALUES " + ", ".join([one_row["values"]] * count)
    else:
        many = f"WHERE id IN ({', '.join(['%s'] * count)})"
    return one_row.string[: one_row.start()] + many + one_row.string[one_row.end() :]
