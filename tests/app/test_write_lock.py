"""Bulk work gives way to other writers on SQLite."""

import fcntl
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.conf import settings
from django.db import connection, transaction

from scada import writelock
from scada.events.models import Event
from scada.writelock import bulk_work, writers_waiting
from tests import postgres
from tests.waiting import eventually

pytestmark = [
    pytest.mark.django_db(transaction=True),
    pytest.mark.skipif(postgres.WANTED, reason="PostgreSQL has no single write lock"),
]


def write(kind):
    Event.objects.create(kind=kind)


def on_its_own_connection(work):
    try:
        work("control")
    finally:
        connection.close()


@pytest.mark.parametrize("work", [write, transaction.atomic(write)], ids=["alone", "in a transaction"])
def test_a_waiting_writer_goes_before_the_next_piece_of_bulk_work(work, monkeypatch):
    monkeypatch.setattr(writelock, "MAX_WAIT", 30)
    with ThreadPoolExecutor(1) as pool, bulk_work():
        with transaction.atomic():
            write("first piece")
            assert not writers_waiting()
            control = pool.submit(on_its_own_connection, work)
            eventually(writers_waiting)
        with transaction.atomic():
            write("second piece")
    control.result()
    assert list(Event.objects.order_by("id").values_list("kind", flat=True)) == [
        "first piece",
        "control",
        "second piece",
    ]


@pytest.mark.parametrize("held", [fcntl.LOCK_SH, fcntl.LOCK_EX])
def test_a_process_frozen_with_the_file_locked_stops_no_write(held, monkeypatch):
    monkeypatch.setattr(writelock, "MAX_WAIT", 0.01)
    with (settings.DATA_DIR / "writers.lock").open("a") as file:
        fcntl.flock(file, held)
        write("control")
        with bulk_work():
            write("piece")
    assert Event.objects.count() == 2
