"""How every process learns of a change in configuration.

It goes through the database, not Redis, so that a command run while `serve` is down needs nothing else.
"""

import secrets
import time
from collections.abc import Callable
from threading import Lock
from typing import Any, Generic, TypeVar
from weakref import WeakSet

from django.db import Error as DatabaseError
from django.db import connection, transaction
from django.db.models import Model
from django.db.models.signals import post_delete, post_save
from django.utils import timezone

from scada.plant.models import Revision

PLANT = "plant"
WATCHED_TABLES: set[str] = set()
"""Those whose every change renews the token of some topic."""

T = TypeVar("T")


def touch(topic: str = PLANT) -> None:
    """Call it inside the transaction that makes the change. Bulk queries send no signals, so they must.

    For the plant, every process then reads all of it again. `scada.plant.edits.publish` names what to read.
    """
    renew_token(topic)


def renew_token(topic: str) -> str:
    token = secrets.token_hex(16)
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {Revision._meta.db_table} (topic, token, changed) VALUES (%s, %s, %s) "
            "ON CONFLICT (topic) DO UPDATE SET token = excluded.token, changed = excluded.changed",
            [topic, token, connection.ops.adapt_datetimefield_value(timezone.now())],
        )
    if topic == PLANT:
        mark_uncommitted()
    return token


def mark_uncommitted() -> None:
    """Note that this thread sees a plant which the others do not, until its transaction ends."""
    if not sees_uncommitted():
        transaction.on_commit(_uncommitted)


def sees_uncommitted() -> bool:
    return any(waiting[1] is _uncommitted for waiting in connection.run_on_commit)


def _uncommitted() -> None:
    """A marker. Django holds it for exactly as long as the change is neither committed nor rolled back."""


def touch_on_change(topic: str, *models: type[Model]) -> None:
    def changed(instance: Model, origin: Any = None, **_: Any) -> None:
        # One delete can cascade to thousands of rows, and once is enough.
        touched = vars(origin).setdefault("_touched", set()) if origin is not None else set()
        if topic not in touched:
            touched.add(topic)
            touch(topic)

    for model in models:
        WATCHED_TABLES.add(model._meta.db_table)
        post_save.connect(changed, model, weak=False)
        post_delete.connect(changed, model, weak=False)


class RevisionCache(Generic[T]):
    """Something loaded from the database, and loaded again when one of its topics changes."""

    def __init__(self, load: Callable[[], T], *topics: str) -> None:
        self._load = load
        self._topics = topics
        self._lock = Lock()
        self._held: tuple[list[str], T] | None = None
        self._checked = 0.0
        self.confirmed = False
        """The database answered when it was last asked."""
        _WATCHED.add(self)

    def __call__(self, max_age: float = 0.0) -> T:
        """The present value, or one at most `max_age` seconds old. With the database away, the last one."""
        return self._value(max_age, self._reload)

    def last_loaded(self) -> T:
        """The last value that any thread has loaded, however old. Once there is one, it asks the database nothing."""
        held = self._held
        return held[1] if held else self()

    def _value(self, max_age: float, reload: Callable[[], tuple[list[str], T] | None]) -> T:
        """`reload` is called if there has been a change. It gives None if the value that is held will do for now."""
        held = self._held
        if held and time.monotonic() - self._checked < max_age:
            return held[1]
        try:
            present = held if held and held[0] == self._tokens() else reload()
            self.confirmed = True
        except DatabaseError:
            self.confirmed = False
            if not held or connection.in_atomic_block:
                raise
            connection.close()
            present = held
        if present:
            self._checked = time.monotonic()
            return present[1]
        latest = self._held or held  # `reload` may have judged by a newer one than `held`.
        assert latest is not None
        return latest[1]

    def _tokens(self) -> list[str]:
        with connection.cursor() as cursor:  # On every request's path, where the ORM would cost ten times as much.
            cursor.execute(f"SELECT topic, token FROM {Revision._meta.db_table}")
            tokens = dict(cursor.fetchall())
        return [tokens.get(topic, "") for topic in self._topics]

    def _reload(self) -> tuple[list[str], T]:
        with self._lock:
            while True:
                tokens = self._tokens()
                if self._held and self._held[0] == tokens:
                    return self._held
                # Loading takes several queries and no lock, so what changed meanwhile may be torn: load again.
                try:
                    loaded = self._load()
                except LookupError:
                    if self._tokens() == tokens:
                        raise
                else:
                    if self._tokens() == tokens:
                        self._held = tokens, loaded


_WATCHED: WeakSet[RevisionCache[Any]] = WeakSet()


def forget_watched() -> None:
    """For when the whole database has been replaced."""
    for watched in _WATCHED:
        watched._held = None
