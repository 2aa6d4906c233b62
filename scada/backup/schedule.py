"""Backups on a schedule. The files themselves say when the last was made, so a restart changes nothing."""

import fcntl
import logging
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.core.management.base import CommandError
from django.db import Error as DatabaseError
from django.utils import timezone

from scada.alarms.models import Alarm, Priority
from scada.alarms.states import Action
from scada.alarms.store import Subject, edit_alarms
from scada.backup.archive import open_backup
from scada.backup.create import DRAFT, STAMP, SUFFIX, kept_path, make_backup
from scada.bus.leases import first_in
from scada.bus.readings import now_ms
from scada.events.journal import record

log = logging.getLogger(__name__)

SCHEDULED = "scheduled"
RETRY = timedelta(minutes=15)
GUIDANCE = "Check the backup folder and its disk. Longline tries again every 15 minutes."
FAILING = Subject("backup:", "backup", None, "", "Longline", Priority.MEDIUM.value, GUIDANCE)


def scheduled_backups() -> dict[datetime, Path]:
    """Oldest first. Those dated in the future, by a clock that was wrong, are neither counted nor removed."""
    found = {}
    with suppress(OSError):
        for path in sorted(settings.BACKUP_DIR.glob(f"{SCHEDULED}-*{SUFFIX}")):
            with suppress(ValueError):
                found[datetime.strptime(path.name, f"{SCHEDULED}-{STAMP}{SUFFIX}").replace(tzinfo=UTC)] = path
    return {time: path for time, path in found.items() if time <= timezone.now()}


def back_up_if_due() -> None:
    if not settings.BACKUP_HOURS:
        _clear_alarm()
        return
    period = timedelta(hours=settings.BACKUP_HOURS)
    last = max(scheduled_backups(), default=None)
    if last and timezone.now() - last < period:
        return
    with (settings.DATA_DIR / "backup.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:  # The last one is still being written.
            return
        if first_in("backup", min(RETRY, period).total_seconds()):
            _attempt()


def _attempt() -> None:
    try:
        path = kept_path(SCHEDULED)
        for abandoned in path.parent.glob(f"{SCHEDULED}-*{DRAFT}"):
            abandoned.unlink()
        make_backup(path)
        _read_back(path)
        for old in list(scheduled_backups().values())[: -settings.BACKUP_KEEP]:
            old.unlink()
    except (CommandError, DatabaseError, OSError) as error:
        log.warning(message := f"The scheduled backup failed. {error}")
        with edit_alarms() as store:
            if not (alarm := store.alarms_of([FAILING])[FAILING.key]).active:
                store.raise_alarm(alarm, now_ms(), message)
    else:
        record("backup", f"Made the scheduled backup {path.name}")
        _clear_alarm()


def _read_back(path: Path) -> None:
    """An older backup gives way only to one that is known to be sound."""
    try:
        with open_backup(path) as backup:
            backup.check()
    except CommandError:
        path.unlink()
        raise


def _clear_alarm() -> None:
    if Alarm.objects.filter(key=FAILING.key, active=True).exists():
        with edit_alarms() as store:
            store.move(store.alarms_of([FAILING])[FAILING.key], Action.CLEARED, now_ms())
