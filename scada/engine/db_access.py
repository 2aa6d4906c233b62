"""A port's own thread asks the database for each control, and must be neither held up by it nor a burden to it."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Thread, current_thread
from weakref import WeakSet

from django.db import connection

KEPT_CONNECTIONS = 16
"""Connecting takes much of a control's time, but PostgreSQL allows only 100 connections unless told."""

_keepers: WeakSet[Thread] = WeakSet()


@contextmanager
def bounded_db_access(patience: float) -> Iterator[None]:
    """Waits that many seconds at most for SQLite's one lock. On PostgreSQL a claim locks only its own row."""
    if connection.vendor == "sqlite":
        _wait_for_lock(patience)
    try:
        yield
    finally:
        if connection.vendor == "sqlite":
            _wait_for_lock(connection.settings_dict["OPTIONS"]["timeout"])
        elif current_thread() in _keepers or len(_keepers) < KEPT_CONNECTIONS:
            _keepers.add(current_thread())
        else:
            connection.close()


def _wait_for_lock(seconds: float) -> None:
    with connection.cursor() as cursor:
        cursor.execute(f"PRAGMA busy_timeout = {max(round(seconds * 1000), 0) + 1}")
