from datetime import UTC, datetime

import numpy as np
import pytest

from scada.alarms.models import AlarmEvent
from scada.bus.readings import FOREVER, now_ms
from scada.events.journal import record
from scada.events.models import Event
from scada.history import chunks, rollups, series
from scada.history.models import BufferRow, Chunk, Retention, SizeSample, Summary
from scada.history.retention import RetentionPass, RetentionService
from scada.history.usage import Usage, usage
from scada.plant.models import Point
from tests.app.history.conftest import DAY, HOUR, SITE, T0

MIDNIGHT = -T0 % DAY
"""The first after T0."""
PAGE = "/admin/history/retention/"


def tidy(day, **settings):
    """A round at noon, so many days after MIDNIGHT."""
    for _ in RetentionPass(Retention(**settings), T0 + MIDNIGHT + day * DAY + 12 * HOUR).run():
        pass


def summaries(historian, name):
    return series.summaries(historian.points[name], 0, 2 * T0)


def test_by_default_nothing_is_deleted(historian):
    historian.merge("volts", [0, 1], [1, 2])
    historian.record("count", (0, 1))
    record("note", "Old", time=datetime(2001, 1, 1, tzinfo=UTC))
    tidy(9000)
    assert (usage().samples, BufferRow.objects.count(), Event.objects.filter(kind="note").count()) == (3, 0, 1)
    assert not Event.objects.filter(kind="retention").exists()


def test_expired_samples_leave_hourly_summaries(historian, client_for):
    minutes = np.array([15, 30, 45, 90, 100, 110, 1430, 1500])
    historian.merge("volts", MIDNIGHT + minutes * 60_000, [10, 40, 20, None, 5, 8, 6, 7])
    tidy(3, raw_days=2)
    assert historian.stored("volts") == [(MIDNIGHT + 25 * HOUR, 7)]
    assert historian.read("volts", MIDNIGHT + DAY).before.listed() == [6]
    assert historian.read("volts").summarised_until == T0 + MIDNIGHT + DAY
    assert historian.read("volts", max_points=100).listed() == [10, 40, 20, None, 5, 8, 6, 7]
    answer = client_for("viewer").get("/api/v1/history/plant.meter.volts/summaries", {"start": "2020-01-01T00:00Z"})
    assert answer.json() == {
        "times": [T0 + MIDNIGHT + hour * HOUR for hour in (0, 1, 23)],
        "mean": pytest.approx([70 / 3, (20 * 30 + 5 * 10 + 8 * 10) / 50, (8 * 50 + 6 * 10) / 60]),
        "min": [10, 5, 6],
        "max": [40, 8, 6],
        "sum": [70, 13, 6],
        "last": [20, 8, 6],
        "count": [3, 2, 1],
        "covered": [45 * 60_000, 50 * 60_000, HOUR],
    }
    assert Event.objects.get(kind="retention").text == "Removed for their age: samples 7"


def test_summaries_made_in_pieces_are_whole_and_a_second_import_does_not_double_them(historian, monkeypatch):
    monkeypatch.setattr(chunks, "PAGE", 1)
    monkeypatch.setattr(rollups, "LARGEST", 2)
    values = np.random.default_rng(3).integers(0, 4096, (5, 7200))
    for _ in range(2):
        historian.merge("count", MIDNIGHT + np.arange(values.size) * 500, values.ravel())
        tidy(3, raw_days=1)
        found = summaries(historian, "count")
        assert found["sum"].tolist() == values.sum(axis=1).tolist()
        assert found["mean"] == pytest.approx(values.mean(axis=1))
    assert (Chunk.objects.count(), Summary.objects.count()) == (0, 3)


def test_each_kind_of_record_has_its_own_age(historian):
    days = MIDNIGHT + np.arange(10) * DAY
    for name in ("volts", "volume"):
        historian.merge(name, days, range(10))
    historian.record("note", *[(time, f"day {day}") for day, time in enumerate(days.tolist())], lifetime=FOREVER)
    for day, time in enumerate((T0 + days).tolist()):
        record("note", str(day), time=datetime.fromtimestamp(time / 1000, UTC))
        AlarmEvent.objects.create(time=time)
    tidy(10, raw_days=2, summary_days=5, journal_days=3)
    assert historian.read("volts").listed() == [8, 9]
    assert summaries(historian, "volts")["last"].tolist() == [5, 6, 7]
    assert (historian.read("note").listed(), len(summaries(historian, "note"))) == (["day 8", "day 9"], 0)
    assert [event.text for event in Event.objects.filter(kind="note")] == ["9", "8", "7"]
    assert AlarmEvent.objects.count() == 3
    assert len(historian.read("volume")) == 10
    tidy(10, archive_days=4)
    assert historian.read("volume").listed() == [6, 7, 8, 9]


def test_the_size_cap_takes_the_oldest_and_spares_archives_and_the_last_day(historian):
    times, noise = MIDNIGHT + np.arange(0, 4 * DAY + 12 * HOUR, 30_000), np.random.default_rng(4)
    for name in ("volts", "calm"):
        historian.merge(name, times, noise.random(len(times)))
    historian.merge("volume", [0], [1])
    cap = 0.8 * usage().size
    tidy(4, max_megabytes=cap / 1e6)
    assert 0.95 * cap < usage().size <= cap
    assert (
        historian.read("volts").times[0] == historian.read("calm").times[0] == historian.read("calm").summarised_until
    )
    tidy(4, max_megabytes=0.001)
    assert (len(historian.read("volts")), len(historian.read("volume")), Summary.objects.count()) == (2880, 1, 0)


def test_history_follows_a_point_through_renaming_and_goes_when_it_is_deleted(historian, load_site, client_for):
    historian.merge("volts", [0, 5 * DAY], [1, 2])
    tidy(3, raw_days=1)
    historian.record("volts", (6 * DAY, 3.0))
    load_site(SITE)
    point = Point.objects.get(name="volts")
    point.name = "voltage"
    point.save()
    client = client_for("admin")
    answer = client.get("/api/v1/history/plant.meter.voltage", {"start": "2020-01-01T00:00Z"})
    assert [value for value in answer.json()["values"] if value] == [2, 3]
    assert "recorded history" in client.get(f"/admin/plant/point/{point.pk}/delete/").text
    point.delete()
    tidy(7)
    assert (usage(), Chunk.objects.count(), Summary.objects.count()) == (Usage(0, 0), 0, 0)


def test_admin_shows_size_and_growth_and_what_it_saves_is_applied(historian, client_for):
    historian.merge("volts", range(5000), range(5000))
    client = client_for("engineer")
    page = client.get(PAGE, follow=True)
    assert "<h1>Size and retention of history</h1>" in page.text
    assert "for 5,000 samples" in page.text
    assert "Known after the first hour" in page.text
    SizeSample.objects.create(time_ms=now_ms() - 2 * DAY, size=usage().size - 6_000_000)
    assert "3.0 MB a day, or 1.1 GB a year" in client.get(PAGE, follow=True).text
    form, retention_service = page.request["PATH_INFO"], RetentionService()
    retention_service.step()
    assert "keep them no shorter" in client.post(form, {"raw_days": 30, "summary_days": 7}).text
    assert client_for("engineer", "plant").post(form, {"raw_days": 30}).status_code == 403
    assert client_for("engineer", "plant").get(PAGE).status_code == 403
    assert client.post(form, {"raw_days": 30}).status_code == 302
    assert "from empty to 30" in Event.objects.filter(kind="configuration").first().text
    for _ in range(20):
        if not Event.objects.filter(kind="retention").exists():
            retention_service.step()
    assert (usage().samples, summaries(historian, "volts")["count"].tolist()) == (0, [5000])
