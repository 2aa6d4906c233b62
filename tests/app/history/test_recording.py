"""Times are long past, so a point's last reading has always run out, and its history ends with a gap."""

import random

import pytest
from django.db import OperationalError

from scada.bus.client import bus
from scada.bus.groups import GroupReader, backlogs
from scada.bus.readings import FOREVER, Batch, Quality, now_ms
from scada.bus.stream import STREAM, publish
from scada.history import write_buffer
from scada.history.exception_filter import HEARTBEAT_MS
from scada.history.models import BufferRow, Chunk
from scada.history.recorder import Superseded
from scada.plant.catalog import catalog
from scada.plant.models import Point
from tests.app.history.conftest import HOUR, T0


def test_changes_are_stored_with_every_digit_and_repeats_are_not(historian):
    historian.record("volts", (0, 229.8), (1000, 229.8), (2000, 1 / 3), (3000, -1e-300))
    historian.record("count", (0, 2**32 - 1), (1000, 2**32 - 2))
    for _ in ("waiting", "sealed"):
        assert historian.stored("volts", 0, 4000) == [(0, 229.8), (2000, 1 / 3), (3000, -1e-300)]
        assert historian.stored("count", 0, 4000) == [(0, 2**32 - 1), (1000, 2**32 - 2)]
        historian.seal()
    assert not BufferRow.objects.exists()


def test_text_and_long_integers_are_stored_exactly(historian):
    historian.record("wide", (0, 7), (1, 2**64 - 2), (2, 2**64 - 2), (3, 2**64 - 1))
    historian.record("note", (0, "Pump 2 off"), (1, "Pump 2 off"), (2, ""), lifetime=FOREVER)
    historian.restart()
    historian.record("note", (3, ""), (4, "été"), lifetime=FOREVER)
    for _ in ("waiting", "sealed"):
        assert historian.stored("wide", 0, 10) == [(0, 7), (1, 2**64 - 2), (3, 2**64 - 1)]
        assert historian.stored("note") == [(0, "Pump 2 off"), (2, ""), (4, "été")]
        historian.seal()


def test_the_deadband_is_measured_from_the_last_sample_even_after_a_restart(historian):
    historian.record("calm", (0, 10.0), (1000, 10.25), (2000, 10.5))
    historian.restart()
    historian.record("calm", (3000, 10.375), (4000, 10.75), (5000, 10.5), (6000, 10.0))
    assert historian.stored("calm", 0, 7000) == [(0, 10.0), (4000, 10.75), (6000, 10.0)]


@pytest.mark.parametrize("name", ["volts", "calm"])
def test_a_steady_value_is_stored_every_few_minutes_and_is_no_gap(historian, name):
    historian.record(name, *[(time, 5.0) for time in range(0, 400_000, 1000)])
    historian.record(name, *[(time, 5.0) for time in range(400_000, 600_000, 1000)])
    assert historian.stored(name, 0, 590_000) == [(time, 5.0) for time in range(0, 590_000, HEARTBEAT_MS)]


def test_points_that_say_so_and_archive_points_are_not_recorded(historian):
    historian.record("secret", (0, 1))
    historian.record("volume", (0, 1.0))
    publish(Batch.of({999_999: 1.0}))
    historian.recorder.record()
    assert historian.stored("secret") == historian.stored("volume") == []
    assert backlogs()["recorder"].needed_from is None


def test_bad_readings_make_one_gap_however_often_they_repeat(historian):
    historian.record("volts", (0, None), (1000, 5.0), (2000, 5.0), (2500, None), (2500, None))
    historian.record("volts", (2500, None), (60_000, 5.0), (61_000, float("inf")))
    assert historian.stored("volts") == [(1000, 5.0), (2000, 5.0), (2500, None), (60_000, 5.0), (61_000, None)]
    assert historian.read("volts").qualities[2] == Quality.BAD


def test_silence_is_a_gap_before_any_reading_follows_and_the_same_gap_after(historian):
    historian.record("volts", (0, 5.0), (1000, 5.0), (2000, 5.0))
    silent = [(0, 5.0), (2000, 5.0), (5000, None)]
    assert historian.stored("volts") == silent
    assert len(historian.read("volts", 6000).before) == 0
    historian.restart()
    historian.record("volts", (HOUR, 5.0))
    assert historian.stored("volts", 0, HOUR + 1) == [*silent, (HOUR, 5.0)]
    assert historian.read("volts").qualities[2] == Quality.STALE


def test_a_recorder_that_is_a_little_behind_makes_no_gap_but_one_far_behind_does(historian):
    now = now_ms() - T0
    historian.record("volts", (now - 4000, 5.0))
    historian.record("count", (now - 60_000, 5))
    for name in ("volts", "count"):
        historian.publish(name, (now, 6), lifetime=HOUR)
    assert historian.read("volts", 0, now + HOUR).listed() == [5.0]
    assert historian.read("count", 0, now + HOUR).listed() == [5, None]


def test_a_memory_point_holds_through_any_silence_until_it_is_no_longer_recorded(historian):
    historian.record("target", (0, 44.0), (60_000, 44.0), (HOUR, 45.0), lifetime=FOREVER)
    assert historian.stored("target") == [(0, 44.0), (HOUR, 45.0)]
    point = Point.objects.get(name="target")
    point.history = False
    point.save()
    historian.points["target"] = catalog().points[point.pk]
    assert historian.read("target").listed() == [44.0, 45.0, None]
    historian.record("target", (2 * HOUR, 46.0), lifetime=FOREVER)
    point.history = True
    point.save()
    historian.record("target", (3 * HOUR, 47.0), lifetime=FOREVER)
    assert historian.read("target", 0, 3 * HOUR + 1).listed() == [44.0, 45.0, None, 47.0]


def test_changes_in_one_millisecond_are_all_kept_in_order(historian):
    historian.publish("breaker", (0, True))
    historian.publish("breaker", (0, False))
    historian.record("breaker", (0, True))
    historian.record("breaker", (0, False), (0, True), (1, False), (100, True))
    assert historian.stored("breaker", 0, 200) == [(0, 1), (1, 0), (2, 1), (3, 0), (4, 1), (5, 0), (100, 1)]


def test_a_batch_that_is_published_twice_is_stored_once(historian):
    changes = (0, True), (0, False), (0, True), (0, False)
    historian.record("breaker", *changes)
    historian.publish("volts", (0, 1.0))
    historian.record("breaker", *changes)
    assert historian.stored("breaker", 0, 200) == [(0, 1), (1, 0), (2, 1), (3, 0)]


def test_nothing_is_lost_when_the_clock_steps_back(historian):
    historian.record("volts", (5000, 1.0), (6000, 2.0), (7000, 3.0))
    historian.seal()
    historian.record("volts", (4500, 3.0), (6000, 5.0), (7500, 6.0))
    for _ in ("waiting", "sealed"):
        times, values = zip(*historian.stored("volts", 0, 8000), strict=True)
        assert times == (4500, 5000, 6000, 6001, 7000, 7500)
        assert values == (3.0, 1.0, 2.0, 5.0, 3.0, 6.0)
        historian.seal()


def test_a_crash_between_commit_and_acknowledgement_doubles_nothing(historian, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(GroupReader, "acknowledge", lambda _: None)
        historian.record("breaker", (0, True), (0, False))
    historian.restart()
    historian.record("breaker", (50, True))
    assert historian.stored("breaker", 0, 200) == [(0, 1), (1, 0), (50, 1)]
    assert backlogs()["recorder"].needed_from is None


def test_readings_wait_while_the_database_refuses_them(historian, monkeypatch):
    def full(_):
        raise OperationalError("database or disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(write_buffer, "append", full)
        with pytest.raises(OperationalError):
            historian.record("volts", (0, 1.0), (1000, 2.0))
    assert historian.stored("volts") == []
    historian.restart()
    historian.recorder.record()
    assert historian.stored("volts", 0, 2000) == [(0, 1.0), (1000, 2.0)]


def test_a_recorder_that_was_replaced_cannot_write_and_what_it_took_is_still_stored(historian):
    old = historian.recorder
    historian.restart()
    historian.recorder.record()
    historian.publish("volts", (0, 1.0))
    with pytest.raises(Superseded):
        old.record()
    historian.record("volts", (1000, 2.0))
    assert historian.stored("volts", 0, 2000) == [(0, 1.0), (1000, 2.0)]


def test_an_emptied_redis_whose_entries_begin_lower_is_read_from_its_start(historian):
    historian.record("volts", (0, 1.0))
    bus().flushall()
    rows, notes = Batch.of({historian.points["volts"].id: 2.0}, lifetime=3000, at=T0 + 1000).encode()
    bus().xadd(STREAM, {"rows": rows, "notes": notes}, id="5-0")
    historian.restart()
    historian.recorder.record()
    assert historian.stored("volts", 0, 2000) == [(0, 1.0), (1000, 2.0)]


def test_how_readings_are_cut_into_commits_changes_no_sample(historian):
    chance, readings, time = random.Random(1), [], 0
    for _ in range(400):
        time += chance.choice([0, 1, 1000, 1000, 1000, 5000])
        readings.append((time, chance.choice([1, 1, 1, 2, None])))
    historian.record("volts", *readings)
    for at in range(0, len(readings), 7):
        historian.record("count", *readings[at : at + 7])
        if at % 49 == 0:
            historian.seal()
            historian.restart()
    assert historian.stored("count") == historian.stored("volts")
    assert len(historian.stored("volts")) > 200


def test_shelves_are_sealed_when_due_and_slow_points_fill_one_chunk(historian, monkeypatch):
    monkeypatch.setattr(write_buffer, "SEAL_ROWS", 3)
    for time in range(10):
        historian.record("volts", (time * 1000, float(time)))
        historian.recorder.seal()
    assert (BufferRow.objects.count(), [chunk.samples for chunk in Chunk.objects.all()]) == (1, [9])
    assert historian.read("volts", 0, 10_000).listed() == list(range(10))
