"""Who else is using the data. It may be replaced or migrated only while nobody is."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.core.management.base import CommandError
from django.db import connection

PATIENCE = 2.0
"""Seconds, for processes that are on their way out."""


def _open_lock() -> int:
    return os.open(settings.DATA_DIR / "data.lock", os.O_RDWR | os.O_CREAT, 0o600)


def share_data() -> None:
    """For as long as this process, or any that it forks, lives."""
    try:
        fcntl.flock(_open_lock(), fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        raise CommandError(f"A backup is being restored into {settings.DATA_DIR}. Wait until that ends.") from None


@contextmanager
def alone_with_data(purpose: str) -> Iterator[None]:
    lock = _open_lock()
    deadline = time.monotonic() + PATIENCE
    try:
        while others := _others(lock):
            if time.monotonic() > deadline:
                raise CommandError(f"{others} Stop it before {purpose}. Nothing was changed.")
            time.sleep(0.1)
        yield
    finally:
        os.close(lock)


def _others(lock: int) -> str:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return f"Longline is running on the data directory {settings.DATA_DIR}."
    if connection.vendor != "postgresql":
        return ""
    with connection.cursor() as cursor:
        # Those that wait for an advisory lock are other machines, queueing to migrate.
        cursor.execute(
            "SELECT COALESCE(host(client_addr), 'the database''s own machine') FROM pg_stat_activity"
            " WHERE datname = current_database() AND usename = current_user AND pid <> pg_backend_pid()"
            " AND backend_type = 'client backend' AND wait_event IS DISTINCT FROM 'advisory'"
        )
        places = sorted({place for (place,) in cursor.fetchall()})
    return f"Longline or another program is running on this database, from {', '.join(places)}." if places else ""
