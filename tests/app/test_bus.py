"""Readings and leases in a real Valkey."""

import time

import numpy as np
import pytest
import redis
from celery import Celery
from hypothesis import given
from hypothesis import strategies as st

from scada.bus import groups, leases
from scada.bus.client import bus
from scada.bus.readings import ROW, Batch, Quality, qualities_at
from scada.bus.stream import PAGE, STREAM, Follower, latest, publish
from scada.bus.table import LiveTable
from scada.celery import broker_settings

pytestmark = pytest.mark.usefixtures("app")


@given(st.lists(st.dictionaries(st.integers(PAGE - 5, PAGE + 5), st.floats(allow_nan=False) | st.text("ab"))))
def test_the_latest_reading_is_the_last_one_published(batches):
    bus().flushall()
    for values in batches:
        publish(Batch.of(values))
    expected, ids = {key: value for values in batches for key, value in values.items()}, range(PAGE - 6, PAGE + 7)
    found = latest(ids)
    assert {
        point: found.notes[number].exact if number in found.notes else found.rows["value"][number]
        for number, point in enumerate(ids)
        if found.rows["quality"][number] == Quality.GOOD
    } == expected


@pytest.mark.parametrize(("age", "quality"), [(0, "good"), (3000, "good"), (3001, "stale"), (-60_000, "stale")])
def test_the_reader_judges_staleness(age, quality):
    rows = Batch.of({1: 5.0}, lifetime=3000, at=100_000).rows
    assert Quality(qualities_at(rows, 100_000 + age)[0]).word == quality


def test_what_was_not_acknowledged_is_read_again_and_never_trimmed(monkeypatch):
    monkeypatch.setattr(groups, "KEPT_MS", -10_000)
    for value in (1.0, 2.0):
        publish(Batch.of({1: value}))
        for group in groups.GROUPS:
            reader = groups.GroupReader(group)
            assert (reader.read(1) or reader.read(1)).rows["value"].tolist() == [value]
            if value == 1.0:
                reader.acknowledge()
    groups.trim()
    assert bus().xlen(STREAM) == 1
    assert groups.GroupReader("recorder").read(1).rows["value"].tolist() == [2.0]


def test_readings_whose_answer_was_lost_are_not_passed_over(monkeypatch):
    def lose_readings(connection, *arguments, **options):
        if STREAM.encode() in repr(answer := read(connection, *arguments, **options)).encode():
            raise redis.ConnectionError("reset")
        return answer

    reader, read = groups.GroupReader("alarms"), redis.connection.AbstractConnection.read_response
    assert reader.read(1) is None
    publish(Batch.of({1: 99.0}))
    with monkeypatch.context() as patch:
        patch.setattr(redis.connection.AbstractConnection, "read_response", lose_readings)
        with pytest.raises(redis.ConnectionError):
            reader.read(1)
    assert groups.GroupReader("alarms").read(1).rows["value"].tolist() == [99.0]


def test_celery_reads_the_redis_url_as_the_bus_does(monkeypatch, settings):
    def broker(url):
        return Celery(set_as_current=False, fixups=[], changes=broker_settings(url)).connection_for_write()

    monkeypatch.setenv("CELERY_BROKER_URL", "memory://")
    with broker(f"{settings.REDIS_URL}?health_check_interval=5&db=3") as local:
        assert local.default_channel.client.client_info()["db"] == 3
    remote = broker("rediss://me:p%40ss%2F@[::1]:7000?db=2&ssl_ca_certs=ca.pem")
    assert (remote.userid, remote.password, remote.hostname, remote.port) == ("me", "p@ss/", "::1", 7000)
    assert (remote.virtual_host, remote.ssl) == ("2", {"ssl_cert_reqs": "required", "ssl_ca_certs": "ca.pem"})


def test_a_lease_has_one_owner_and_a_clean_release_needs_no_wait(settings):
    first = leases.Lease("port:1")
    assert first.acquire()
    settings.VALKEY_SOCKET = None
    assert not leases.Lease("port:1").acquire()
    first.release()
    second = leases.Lease("port:1")
    assert (second.acquire(), second.held, first.held) == (True, True, False)


def test_when_the_keys_vanish_the_new_owner_waits_out_the_old_one(settings, monkeypatch):
    old, new = leases.Lease("port:1"), leases.Lease("port:1")
    old.acquire()
    settings.VALKEY_SOCKET = None
    bus().flushall()
    start, turns = time.monotonic(), []
    for tenth in range(40):
        monkeypatch.setattr(leases.time, "monotonic", lambda tenth=tenth: start + tenth / 10)
        new.acquire()
        turns.append((old.held, new.held))
    assert (turns[0], turns[-1]) == ((True, False), (False, True))
    assert (True, True) not in turns


def test_a_row_has_the_released_fields_and_its_meaning_travels_beside_it(app):
    made_by_a_program = Batch(np.array([(7, Quality.GOOD, False, 1.5, 1000, 3000)], ROW))
    versioned = Batch.of({8: 2.5})
    versioned.meanings[:] = 99
    follower = Follower()
    publish(Batch.join([made_by_a_program, versioned]))
    table = LiveTable()
    table.apply(follower.read())
    for batch in (latest([7, 8]), table.take([7, 8])):
        assert batch.rows.tolist()[0] == (7, 1, False, 1.5, 1000, 3000)
        assert batch.meanings.tolist() == [0, 99]
