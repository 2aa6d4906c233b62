"""Bulk work gives way on SQLite's one write lock.

SQLite keeps no queue. A writer that finds the lock taken sleeps and tries again, so work that writes piece after piece
can shut it out for minutes. Here every ordinary writer holds a shared lock on a file for as long as it waits, and bulk
work starts no transaction while anybody holds that. A control, an alarm or a journal entry then waits only for the
piece in hand, so bulk work must prepare each piece first, and write it in a transaction of a few milliseconds.

The file lock is a hint, and nobody ever blocks on it. PostgreSQL locks rows, and needs none of this.
"""

import fcntl
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from django.conf import settings
from django.db.backends.base.base import BaseDatabaseWrapper

MAX_WAIT = 1.0
"""Seconds for which a piece gives way, so that neither a flood of alarms nor a frozen process stops bulk work."""
LOOK_EVERY = 0.002
_TAKE_THE_LOCK = ("BEGIN IMMEDIATE", "INSERT", "UPDATE", "DELETE")

_in_bulk_work = ContextVar("in_bulk_work", default=False)


@contextmanager
def bulk_work() -> Iterator[None]:
    """Each transaction begun inside, and each write outside one, lets waiting writers go first. Also a decorator."""
    token = _in_bulk_work.set(True)
    try:
        yield
    finally:
        _in_bulk_work.reset(token)


@contextmanager
def ahead_of_bulk_work() -> Iterator[None]:
    """For a piece that other bulk work keeps spoiling before it is ready. That waits, and ordinary writers do not."""
    token = _in_bulk_work.set(False)
    try:
        with _file_lock(fcntl.LOCK_SH):
            yield
    finally:
        _in_bulk_work.reset(token)


def writers_waiting() -> bool:
    """Whether an ordinary writer waits for the lock. Work that can commit early asks this as it goes."""
    with _file_lock(fcntl.LOCK_EX) as blocked:
        return blocked


def watch_writes(connection: BaseDatabaseWrapper, **_: Any) -> None:
    """Receives `connection_created`."""
    if connection.vendor == "sqlite" and _in_turn not in connection.execute_wrappers:
        connection.execute_wrappers.insert(0, _in_turn)


def _in_turn(execute: Callable[..., Any], sql: str, params: Any, many: bool, context: dict[str, Any]) -> Any:
    if context["connection"].connection.in_transaction or not sql.lstrip().startswith(_TAKE_THE_LOCK):
        return execute(sql, params, many, context)
    if _in_bulk_work.get():
        _give_way()
        return execute(sql, params, many, context)
    with _file_lock(fcntl.LOCK_SH) as blocked:
        if not blocked:
            return execute(sql, params, many, context)
    time.sleep(LOOK_EVERY)  # Bulk work was looking just then.
    with _file_lock(fcntl.LOCK_SH):
        return execute(sql, params, many, context)


def _give_way() -> None:
    deadline = time.monotonic() + MAX_WAIT
    while writers_waiting() and time.monotonic() < deadline:
        time.sleep(LOOK_EVERY)


@contextmanager
def _file_lock(kind: int) -> Iterator[bool]:
    """Gives whether another's lock kept it from being taken. A file that cannot be used holds up no write."""
    descriptor = None
    blocked = False
    with suppress(OSError):
        descriptor = os.open(settings.DATA_DIR / "writers.lock", os.O_RDONLY | os.O_CREAT, 0o644)
        try:
            fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
        except BlockingIOError:
            blocked = True
    try:
        yield blocked
    finally:
        if descriptor is not None:
            os.close(descriptor)
