"""Backups that Longline makes by itself: on a schedule, and before it migrates."""

from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.core.management.base import CommandError
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from scada.alarms.models import Alarm
from scada.backup.archive import open_backup
from scada.backup.create import kept_path
from scada.backup.locks import share_data
from scada.backup.schedule import back_up_if_due, scheduled_backups
from scada.backup.schema import applied_steps, build_tables, models_after
from scada.bus.client import bus
from scada.launcher.database import prepare_database
from tests.app.backup.conftest import manage

EARLY = [("auth", "0001_initial"), ("contenttypes", "0001_initial")]


def test_scheduled_backups_come_when_due_and_only_the_newest_stay(settings):
    settings.BACKUP_HOURS, settings.BACKUP_KEEP = 24, 2
    old = [kept_path("scheduled", timezone.now() - timedelta(days=days)) for days in (3, 2)]
    by_hand = settings.BACKUP_DIR / "scheduled-by-hand.longline"
    for path in (*old, by_hand):
        path.touch()
    back_up_if_due()
    first, newest = scheduled_backups().values()
    assert first == old[1]
    assert by_hand.exists()
    assert "is sound" in manage("restore", newest, "--check")
    bus().flushall()
    written = newest.stat().st_ino
    back_up_if_due()
    assert [*scheduled_backups().values(), newest.stat().st_ino] == [first, newest, written]


def test_a_scheduled_backup_that_fails_is_an_alarm_until_one_works(settings):
    settings.BACKUP_HOURS = 24
    settings.BACKUP_DIR.touch()
    back_up_if_due()
    alarm = Alarm.objects.get(active=True)
    assert str(settings.BACKUP_DIR) in alarm.message
    settings.BACKUP_DIR.unlink()
    back_up_if_due()
    assert not scheduled_backups(), "it waits before it tries again"
    bus().flushall()
    back_up_if_due()
    assert len(scheduled_backups()) == 1
    assert not Alarm.objects.get().active


def make_early_data():
    build_tables(EARLY)
    models_after(EARLY)["auth_user"].objects.create(username="early")


def test_old_data_is_backed_up_before_it_is_migrated_and_that_backup_restores(elsewhere, settings, tmp_path):
    with elsewhere():
        make_early_data()
        prepare_database()
        assert User.objects.get().username == "early"
        current = applied_steps()
    (file,) = settings.BACKUP_DIR.glob("before-upgrade-*")
    with open_backup(file) as backup:
        assert backup.manifest.migrations == EARLY
    settings.DATA_DIR = settings.BACKUP_DIR
    with elsewhere(ENGINE="django.db.backends.sqlite3", NAME=tmp_path / "third.sqlite3"):
        manage("restore", file)
        assert (User.objects.get().username, applied_steps()) == ("early", current)


def test_data_is_not_migrated_without_a_backup_nor_under_another_process_nor_if_it_is_newer(elsewhere, settings):
    with elsewhere():
        make_early_data()
        settings.BACKUP_DIR.touch()
        with pytest.raises(CommandError, match="not migrated"):
            prepare_database()
        share_data()
        with pytest.raises(CommandError, match="Longline is running"):
            prepare_database()
        assert applied_steps() == EARLY
        MigrationRecorder(connection).record_applied("plant", "0099_future")
        with pytest.raises(CommandError, match=r"newer Longline.*plant\.0099_future"):
            prepare_database()
