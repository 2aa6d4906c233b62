"""Plain SQL for the paths that run for each point or shelf, where the ORM would cost more than the work."""

from collections.abc import Sequence
from typing import Any

from django.db import connection

BREATH = 0.02
"""Seconds between transactions. SQLite's waiting writers poll for the lock, so they need it left alone a while."""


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
    if rows:
        with connection.cursor() as cursor:
            cursor.executemany(statement, rows)
