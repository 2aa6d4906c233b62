"""The log of which rows each change of the plant touched.

Every change gives the plant's revision a new token, and adds an `Edit` that leads from the old token to the new one. A
process follows that chain from the token of its own catalog to the present one. Where the chain is broken, as by a
plain `touch()`, a restore, or the pruning of old edits, it reads everything. So the log only ever saves work.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import orjson
from django.db import connection, transaction
from django.db.models import Model
from django.db.models.signals import post_delete, post_save, pre_delete, pre_save

from scada.plant.models import Command, Device, Edit, Point, Port, Revision, Site
from scada.plant.revisions import PLANT, WATCHED_TABLES, renew_token

EDITS_KEPT = 20_000
MAX_LISTED = 500
"""With more points than this in one edit, the log names their devices instead."""

_EDITS = Edit._meta.db_table
_FIRST_AFTER = f"SELECT min(id) FROM {_EDITS} WHERE previous = %s"


@dataclass(slots=True)
class Touched:
    """The ids of rows that were added, changed or deleted."""

    sites: set[int] = field(default_factory=set)
    ports: set[int] = field(default_factory=set)
    devices: set[int] = field(default_factory=set)
    """Their own rows, or their commands."""
    points: dict[int, int] = field(default_factory=dict)
    """With the device that each belongs to."""
    filled: Counter[int] = field(default_factory=Counter)
    """The devices that had too many points touched to list, with how many."""

    def add(self, row: Model) -> None:
        match row:
            case Site():
                self.sites.add(row.pk)
            case Port():
                self.ports.add(row.pk)
            case Device():
                self.devices.add(row.pk)
            case Command():
                self.devices.add(row.device_id)
            case Point():
                self.points[row.pk] = row.device_id

    def encode(self) -> str:
        points = self.points
        filled = self.filled
        if len(points) > MAX_LISTED:
            filled = filled + Counter(points.values())
            points = {}
        parts = [self.sites, self.ports, self.devices, points.items(), filled.items()]
        return orjson.dumps([list(part) for part in parts]).decode()

    def include(self, encoded: str) -> None:
        sites, ports, devices, points, filled = orjson.loads(encoded)
        self.sites.update(sites)
        self.ports.update(ports)
        self.devices.update(devices)
        self.points.update(points)
        self.filled.update(dict(filled))


def publish(touched: Touched) -> None:
    """Tell every process what to read again. Call it inside the transaction that makes the change."""
    with transaction.atomic(savepoint=False):
        previous = _locked_token()
        _log(previous, renew_token(PLANT), touched)


@contextmanager
def as_one_edit() -> Iterator[None]:
    """Have all that is published inside logged as one edit, which is quick to read. Use it inside a transaction.

    On PostgreSQL, every other edit of the plant waits from here until that transaction ends.
    """
    first = _locked_token()
    yield
    if transaction.get_rollback():
        return
    last = _locked_token()
    touched = touched_between(first, last)
    if touched is not None and first != last:
        with connection.cursor() as cursor:
            cursor.execute(f"DELETE FROM {_EDITS} WHERE id >= ({_FIRST_AFTER})", [first])
        _log(first, last, touched)


def _locked_token() -> str:
    """With the revision's row locked until the commit, edits are numbered in the order in which they take effect."""
    lock = " FOR UPDATE" if connection.features.has_select_for_update else ""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT token FROM {Revision._meta.db_table} WHERE topic = %s{lock}", [PLANT])
        (token,) = cursor.fetchone() or [""]
    return str(token)


def _log(previous: str, token: str, touched: Touched) -> None:
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {_EDITS} (previous, token, touched) VALUES (%s, %s, %s)", [previous, token, touched.encode()]
        )
        cursor.execute(f"DELETE FROM {_EDITS} WHERE id <= (SELECT max(id) FROM {_EDITS}) - {EDITS_KEPT}")


def publish_rows(rows: Iterable[Model]) -> None:
    """For rows of the plant that a bulk query wrote, since that sends no signals."""
    touched = Touched()
    for row in rows:
        touched.add(row)
    if touched != Touched():
        publish(touched)


def touched_between(earlier: str, later: str) -> Touched | None:
    """What was touched from one token to another. None if the log cannot say."""
    with connection.cursor() as cursor:
        since = f"id >= ({_FIRST_AFTER})"
        cursor.execute(f"SELECT previous, token, touched FROM {_EDITS} WHERE {since} ORDER BY id", [earlier])
        edits = cursor.fetchall()
    touched = Touched()
    reached = earlier
    for previous, token, encoded in edits:
        if reached == later or previous != reached:
            break
        touched.include(encoded)
        reached = token
    return touched if reached == later else None


def publish_saves_and_deletions() -> None:
    for model in (Site, Port, Device, Command, Point):
        WATCHED_TABLES.add(model._meta.db_table)
        pre_save.connect(_wait_for_turn, model)
        post_save.connect(_saved, model)
        pre_delete.connect(_about_to_delete, model)
        post_delete.connect(_deleted, model)


def _wait_for_turn(**_: Any) -> None:
    """An edit that held its row while it waited for an import would deadlock once the import came to that row."""
    if connection.in_atomic_block and connection.features.has_select_for_update:
        _locked_token()


def _saved(instance: Model, **_: Any) -> None:
    publish_rows([instance])


def _about_to_delete(instance: Model, origin: Any = None, **_: Any) -> None:
    """One delete can cascade to thousands of rows. Django names them all first, so they make one edit."""
    notes = vars(instance if origin is None else origin)
    if "_doomed" not in notes:
        _wait_for_turn()
        notes["_doomed"] = Touched()
    notes["_doomed"].add(instance)


def _deleted(instance: Model, origin: Any = None, **_: Any) -> None:
    doomed = vars(instance if origin is None else origin).pop("_doomed", None)
    if doomed is not None:
        publish(doomed)
