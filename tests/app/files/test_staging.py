"""An import is all or nothing, whatever happens meanwhile, and keeps no other writer waiting."""

import json
import multiprocessing
import os
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from django.db import connection, transaction

from scada.configure import staging
from scada.configure.sitefile.importer import import_site
from scada.configure.sitefile.journalling import journal_import
from scada.configure.sitefile.parser import read_site_file
from scada.configure.sitefile.problems import ImportFailed
from scada.configure.staging import all_or_nothing, switching, twins
from scada.configure.staging.tables import run
from scada.events.journal import record
from scada.events.models import Event
from scada.plant.catalog import Catalog, catalog
from scada.plant.models import Device, Edit, Point
from scada.trends.models import Pen, SavedTrend
from tests import postgres
from tests.waiting import eventually

on_sqlite = pytest.mark.skipif(bool(postgres.WANTED), reason="PostgreSQL needs no staging")
on_postgres = pytest.mark.skipif(not postgres.WANTED, reason="SQLite has no row locks")


def site(registers, label):
    points = [
        {"name": f"r{each}", "address": f"holding:{each}", "label": label, "alarms": [{"kind": "high", "limit": each}]}
        for each in registers
    ]
    devices = [{"name": "plc", "address": 1, "points": points}]
    port = {"name": "bus", "protocol": "modbus", "url": "/dev/a", "devices": devices}
    return json.dumps({"site": "plant", "ports": [port]})


OLD = [(f"r{each}", "Old") for each in range(6)]
NEW = [(f"r{each}", "New") for each in range(2, 9)]


@pytest.fixture(params=["twins", "row by row"])
def plant(load_site, request, monkeypatch):
    load_site("site: other\nmemory: [{name: level}]")
    load_site(site(range(6), "Old"))
    if request.param == "twins":
        monkeypatch.setattr(switching, "MAX_WRITTEN_ROWS", 4)
        monkeypatch.setattr(twins, "ROWS_IN_A_PIECE", 4)


def load(meanwhile=lambda: None, first=lambda: None):
    """Deletes two points, changes four and adds three."""

    def work():
        first()
        document = read_site_file(site(range(2, 9), "New").encode())
        journal_import(import_site(document, delete_missing=True), "new.yaml")
        meanwhile()

    all_or_nothing(work)


def elsewhere(action):
    """On another connection."""

    def act():
        with closing(connection):
            return action()

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(act).result()


def once(action):
    waiting = [action]
    return lambda: waiting and elsewhere(waiting.pop())


def labels():
    return list(Point.objects.filter(device__name="plc").values_list("name", "label"))


def relabel(name, label):
    with transaction.atomic():
        point = Point.objects.get(name=name)
        point.label = label
        point.save()


def imports():
    return Event.objects.filter(text__contains="new.yaml").count()


def spare_tables():
    return [name for name in connection.introspection.table_names() if name.startswith(twins.PREFIX)]


def assert_sound():
    if connection.vendor == "sqlite":
        assert run("PRAGMA integrity_check") == [("ok",)]
        assert run("PRAGMA foreign_key_check") == []
    titles = [[(point.ref, point.title) for point in each.points.values()] for each in (catalog(), Catalog())]
    assert titles[0] == titles[1]


def test_an_import_keeps_ids_and_is_one_edit(plant):
    ids = dict(Point.objects.values_list("name", "pk"))
    edits = Edit.objects.count()
    load()
    assert (labels(), imports(), spare_tables()) == (NEW, 1, [])
    assert Point.objects.get(name="r3").pk == ids["r3"]
    assert Point.objects.get(name="r6").pk > max(ids.values())
    assert Edit.objects.count() == edits + 1
    assert_sound()


@on_sqlite
def test_an_import_leaves_the_schema_alone_and_an_open_connection_sees_it(plant):
    schema = "SELECT name, sql FROM sqlite_master ORDER BY name"
    with closing(sqlite3.connect(connection.settings_dict["NAME"])) as other:
        before = other.execute(schema).fetchall()
        count = "SELECT count(*) FROM plant_point WHERE label = 'New'"
        assert other.execute(count).fetchall() == [(0,)]
        load()
        assert other.execute(count).fetchall() == [(7,)]
        assert other.execute(schema).fetchall() == before


def test_an_id_is_never_given_out_twice(plant):
    highest = Point.objects.create(device=Device.objects.get(name="plc"), name="gone", address="holding:99").pk
    Point.objects.filter(pk=highest).delete()
    load()
    assert Point.objects.get(name="r6").pk > highest
    last = Point.objects.get(name="r8").pk
    Point.objects.filter(pk=last).delete()
    assert Point.objects.create(device=Device.objects.get(name="plc"), name="next").pk > last


def test_others_write_during_an_import_and_do_not_see_it(plant):
    seen = []

    def look_and_write():
        record("control", "Meanwhile")
        seen.append(labels())

    load(lambda: elsewhere(look_and_write))
    assert seen == [OLD]
    assert (labels(), Event.objects.filter(text="Meanwhile").count()) == (NEW, 1)


def test_an_import_that_fails_at_its_end_leaves_nothing(plant):
    with pytest.raises(ZeroDivisionError):
        load(lambda: 1 / 0)
    load(lambda: transaction.set_rollback(True))
    assert (labels(), imports()) == (OLD, 0)
    assert_sound()


@on_sqlite
def test_an_edit_during_the_rehearsal_is_kept(plant):
    load(once(lambda: relabel("level", "Edited")))
    assert (labels(), imports(), Point.objects.get(name="level").label) == (NEW, 1, "Edited")
    assert_sound()


@on_sqlite
def test_an_edit_just_before_the_switch_is_kept(plant, monkeypatch):
    edit = once(lambda: relabel("level", "Edited"))
    one_at_a_time = switching._one_import_at_a_time
    fill_twin = twins.fill_twin
    if switching.MAX_WRITTEN_ROWS > 4:
        monkeypatch.setattr(switching, "_one_import_at_a_time", lambda: (edit(), one_at_a_time())[1])
    monkeypatch.setattr(twins, "fill_twin", lambda table: (fill_twin(table), edit()))
    load()
    assert (labels(), imports(), Point.objects.get(name="level").label) == (NEW, 1, "Edited")
    assert spare_tables() == []
    assert_sound()


@on_sqlite
def test_an_import_that_is_overtaken_every_time_gives_up(plant):
    with pytest.raises(ImportFailed, match=staging.KEEPS_CHANGING):
        load(lambda: elsewhere(lambda: relabel("level", "Edited")))
    assert (labels(), imports(), spare_tables()) == (OLD, 0, [])


@on_sqlite
def test_a_row_that_comes_to_name_a_doomed_point_is_not_left_dangling(plant):
    def save_trend():
        point = Point.objects.get(name="r0")
        trend = SavedTrend.objects.create(site=Point.objects.get(name="level").device.site, name="mine")
        Pen.objects.create(trend=trend, point=point)

    load(once(save_trend))
    assert (labels(), Pen.objects.count()) == (NEW, 0)
    assert_sound()


@on_sqlite
def test_where_the_schema_cannot_be_written_the_rows_are(plant, monkeypatch):
    monkeypatch.setattr(twins, "exchange_is_allowed", lambda: False)
    monkeypatch.setattr(twins, "fill_twin", None)
    load()
    assert labels() == NEW
    assert_sound()


@on_postgres
@pytest.mark.parametrize(("locks_its_row_first", "label"), [(False, "Edited"), (True, "New")])
def test_an_edit_and_an_import_of_one_point_take_turns(plant, locks_its_row_first, label):
    def edit():
        with closing(connection), transaction.atomic():
            if locks_its_row_first:
                Point.objects.filter(name="r3").update(unit="kPa")
            relabel("r3", "Edited")

    with ThreadPoolExecutor(1) as pool:
        edits = []

        def start_edit():
            if not edits:
                edits.append(pool.submit(edit))
                eventually(lambda: run("SELECT 1 FROM pg_locks WHERE NOT granted"))
                run("SELECT pg_sleep(1.1)")  # The edit has by then looked for a deadlock, so the import finds it.

        load(first=start_edit)
        edits[0].result()
    assert (dict(labels()), imports()) == ({**dict(NEW), "r3": label}, 1)
    assert_sound()


def _load_until_killed(writes):
    """Dies just before that many more writes to the real database have been made."""

    def count(execute, sql, *arguments):
        nonlocal writes
        if " main." in sql and not sql.startswith("SELECT") and "temp." not in sql.partition("main.")[0]:
            writes -= 1
            if writes < 0:
                os.kill(os.getpid(), signal.SIGKILL)
        return execute(sql, *arguments)

    with connection.execute_wrapper(count):
        load()


@on_sqlite
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_an_import_that_is_killed_at_any_step_is_whole_or_absent(plant, load_site):
    outcomes = []
    for writes in range(0, 500, 3):
        connection.close()
        process = multiprocessing.get_context("fork").Process(target=_load_until_killed, args=[writes])
        process.start()
        process.join()
        outcomes.append((labels(), imports()))
        assert_sound()
        if outcomes[-1] != (OLD, 0):
            break
        assert process.exitcode == -signal.SIGKILL
    assert len(outcomes) > 2
    assert outcomes[-1] == (NEW, 1)
    load_site(site(range(2, 9), "Later"))
    assert spare_tables() == []
