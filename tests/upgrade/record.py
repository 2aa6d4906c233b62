"""Records what a release offers and writes, for the tests beside this file. It needs PostgreSQL and pg_dump.

Run it once for each release, in a checkout of that release, and commit the new folder:

    cd RELEASE && PYTHONPATH=. python THIS_CHECKOUT/tests/upgrade/record.py THIS_CHECKOUT/tests/upgrade/NAME

It goes by the names of b8bf77a, which every later release must still know. Its secrets are for these files alone.
"""

import gzip
import json
import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager, suppress
from datetime import timedelta
from functools import partial
from pathlib import Path

import django
import numpy as np

HERE = Path(__file__).parent
PASSWORD = "an old password"
SECRET_KEY = "the-key-of-the-upgrade-test"
HOUR = 3_600_000
START = 1_699_999_200_000
"""On the hour, in November 2023."""


def main(folder):
    with tempfile.TemporaryDirectory() as data:
        os.environ.update(
            DJANGO_SETTINGS_MODULE="scada.settings",
            LONGLINE_DATA_DIR=data,
            LONGLINE_HOST="recorder",
            LONGLINE_SECRET_KEY=SECRET_KEY,
        )
        django.setup()
        folder.mkdir(exist_ok=True)
        record_offers(folder)
        with valkey():
            record_data(folder)
        record_sqlite(folder, Path(data))
        record_postgresql(folder)


def write(path, text):
    path.write_bytes(gzip.compress(text.encode(), mtime=0))


def record_offers(folder):
    import offered

    write(folder / "names.json.gz", json.dumps(offered.python_names()))
    lists = {listing.__name__: listing() for listing in offered.LISTS}
    (folder / "lists.json").write_text(json.dumps(lists, indent=1) + "\n")


@contextmanager
def valkey():
    from django.conf import settings
    from redis import RedisError

    from scada.bus.client import bus
    from scada.launcher.valkey import valkey_command
    from tests.waiting import eventually

    def answers():
        with suppress(RedisError):
            return bus().ping()

    command = valkey_command(settings.DATA_DIR, unixsocket=str(settings.VALKEY_SOCKET))
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            eventually(answers)
            yield
        finally:
            server.terminate()


def record_data(folder):
    from django.apps import apps
    from django.core.management import call_command

    from scada.history import series
    from scada.plant.catalog import catalog
    from scada.plant.models import Site
    from scada.plant.sitefile.exporter import export_site

    call_command("migrate", verbosity=0)
    call_command("import_site", HERE / "site.yaml")
    points = catalog().points_by_ref
    token = add_people()
    add_history(points)
    add_alarms(points)
    add_controls(points)
    empty = [model._meta.db_table for model in apps.get_models(True) if not model._base_manager.exists()]
    assert not empty, f"Add a row to {empty}."

    history = {}
    for ref, point in points.items():
        found = series.read(point, 0, START + 24 * HOUR)
        hours = series.summaries(point, 0, START + 24 * HOUR)
        if len(found):
            history[ref] = {"times": found.times.tolist(), "values": found.listed(), "hours": repr(hours.tolist())}
    write(folder / "expected.json.gz", json.dumps({"token": token, "password": PASSWORD, "history": history}))
    (folder / "site.yaml").write_text(export_site(Site.objects.get()))
    (folder / "backup.longline").unlink(missing_ok=True)
    call_command("backup", folder / "backup.longline")


def add_people():
    from axes.models import AccessAttempt, AccessAttemptExpiration, AccessFailureLog, AccessLog
    from django.contrib.admin.models import CHANGE, LogEntry
    from django.contrib.auth.models import Permission, User
    from django.test import Client
    from django.utils import timezone

    from scada.accounts.models import Role
    from scada.accounts.tokens import create_token, group_for
    from scada.launcher.models import SharedKey
    from scada.plant.models import Site

    user = User.objects.create_user("operator", password=PASSWORD)
    group = group_for(Role.OPERATOR, Site.objects.get())
    user.groups.add(group)
    permission = Permission.objects.get(codename="view_site")
    user.user_permissions.add(permission)
    group.permissions.add(permission)
    Client().force_login(user, "django.contrib.auth.backends.ModelBackend")
    LogEntry.objects.log_actions(user.pk, Site.objects.all(), CHANGE, "Changed the label.")
    visitor = {"username": "guest", "ip_address": "127.0.0.1", "user_agent": "test", "path_info": "/login/"}
    AccessLog.objects.create(**visitor)
    AccessFailureLog.objects.create(**visitor)
    attempt = AccessAttempt.objects.create(**visitor, failures_since_start=1)
    AccessAttemptExpiration.objects.create(access_attempt=attempt, expires_at=timezone.now())
    SharedKey.objects.create(key="", digest="0" * 64)
    return create_token(user, Role.OPERATOR)


def add_history(points):
    """Summaries, sealed chunks, and samples that are not sealed yet: numbers, gaps, text and long integers."""
    from scada.bus.readings import Batch, Quality
    from scada.bus.stream import publish
    from scada.engine.models import DeviceState
    from scada.history import head, store
    from scada.history.expiry import expire_samples
    from scada.history.models import InventedPast, Retention
    from scada.history.recorder import Recorder
    from scada.history.shelves import edit_shelf
    from scada.history.usage import measure

    volts = points["plant.meter.volts"]
    volume = points["plant.sales.volume"]
    noise = np.random.default_rng(1).normal(230, 2, 600).round(1).tolist()
    store.merge(Batch.join([Batch.of({volts.id: value}, at=START + at * 30_000) for at, value in enumerate(noise)]))
    edit_shelf(0, partial(expire_samples, volts.id, START + 2 * HOUR, summarise=True))
    store.merge(Batch.join([Batch.of({volume.id: 80.25 + hour}, at=START + hour * HOUR) for hour in range(6)]))
    position = {"index": 5, "stamp": "00150e0b", "wall": "2023-11-14T21:00:00", "value": 85.25}
    position["stretches"] = [[START // 1000, (START + 5 * HOUR) // 1000]]
    DeviceState.objects.create(device_id=volume.device.id, key=f"hourly:6:{volume.id}", state=position)

    recorder = Recorder()
    for second in range(20):
        values = {
            "plant.meter.volts": 230.5 + second,
            "plant.meter.amps": 10 + second / 4,
            "plant.meter.energy": 2**63 + second,
            "plant.meter.pump": second % 4 < 2,
            "plant.memory.note": f"état {second // 5} ☃",
        }
        at = START + 6 * HOUR + second * 1000
        batch = Batch.of({points[ref].id: value for ref, value in values.items()}, lifetime=3000, at=at)
        if second in (7, 17):
            batch.rows["quality"][:2] = Quality.BAD
        publish(batch)
        recorder.record()
        if second == 10:
            head.seal(0)
    InventedPast.objects.create(point_id=volts.id, until_ms=START + HOUR)
    Retention.objects.create(max_megabytes=500)
    measure(START + 6 * HOUR)


def operator():
    from scada.accounts.access import Access, Role
    from scada.controls.intent import Actor

    return Actor("operator", "127.0.0.1 by HTTP", Access(1, "operator", Role.OPERATOR))


def add_alarms(points):
    """One is unacknowledged, and one is shelved."""
    from scada.alarms import desk
    from scada.alarms.judging import Judging
    from scada.alarms.models import Alarm, Bookmark, Notice, NoticeRule, Recipient, Told
    from scada.bus.readings import Batch
    from scada.bus.stream import publish

    service = Judging()
    service.step()
    publish(Batch.of({points["plant.meter.volts"].id: 260.0, points["plant.meter.amps"].id: 0.0}))
    for _ in range(5):
        service.step()
    high = Alarm.objects.get(kind="high", state="unacknowledged")
    desk.shelve(operator(), Alarm.objects.get(kind="low").pk, 60, "The clamp is off for repair.")
    recipient = Recipient.objects.create(name="Duty operator", url="json://127.0.0.1:4")
    NoticeRule.objects.create(recipient=recipient)
    Notice.objects.create(recipient=recipient, title="1 alarm", body=high.message, outcome="sent", next_attempt=None)
    Told.objects.create(recipient=recipient, alarm=high, since=high.since)
    Bookmark.objects.get_or_create(name="upgrade test", defaults={"content": {"big": 2**63 + 1, "none": None}})


def add_controls(points):
    """One set a memory point, and one is a pulse that is still on."""
    from django.utils import timezone

    from scada.controls import desk, tagouts
    from scada.controls.intent import Intent
    from scada.controls.models import Control, Release

    desk.issue(operator(), Intent(point="plant.memory.target", value=45.5))
    pulse = desk.select(operator(), Intent(point="plant.meter.valve", value=True))
    Control.objects.filter(pk=pulse.pk).update(kind="timed", duration_ms=500, state="done", claimed=True)
    due = timezone.now() + timedelta(milliseconds=500)
    Release.objects.create(point_id=points["plant.meter.valve"].id, control=pulse, due=due)
    tagouts.place(operator(), "plant.meter.pump", "The coupling is off.")


def record_sqlite(folder, data):
    """From the backup's moment, so without the journal's entry for that backup, which names a path."""
    from django.db import connection

    from scada.events.models import Event

    Event.objects.filter(kind="backup").delete()
    connection.close()
    with closing(sqlite3.connect(data / "longline.sqlite3")) as database:
        database.execute("VACUUM INTO ?", [str(data / "copy")])
    (folder / "longline.sqlite3.gz").write_bytes(gzip.compress((data / "copy").read_bytes(), mtime=0))


def record_postgresql(folder):
    """The same rows, in the tables that the release makes in PostgreSQL."""
    from dj_database_url import parse
    from django.db import connections
    from django.db.utils import ConnectionHandler

    from scada.backup.archive import open_backup
    from scada.backup.restoring import _load
    from tests.postgres import Postgres, find_postgres

    with Postgres() as server, open_backup(folder / "backup.longline") as backup:
        url = server.database("release")
        connections["default"] = ConnectionHandler({"default": parse(url)})["default"]
        _load(backup)
        connections["default"].close()
        command = [find_postgres() / "pg_dump", "--inserts", "--no-owner", "--no-privileges", url]
        dump = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    # Settings and psql's own commands differ between versions of PostgreSQL.
    kept = [line for line in dump.splitlines() if not line.startswith(("SET ", "\\", "--"))]
    write(folder / "postgresql.sql.gz", "\n".join(kept))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
