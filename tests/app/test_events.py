"""The journal's API, export and admin."""

import csv
from datetime import UTC, datetime

import pytest
from asgiref.sync import async_to_sync

from scada.events.journal import record, record_all
from scada.events.models import Event

NOON = datetime(2026, 7, 1, 17, tzinfo=UTC)


@pytest.fixture
def site(load_site):
    return load_site("site: plant\ntime_zone: America/Chicago").sites_by_name["plant"].id


def test_events_are_filtered_by_kind_subject_words_and_time(site, client_for):
    viewer = client_for("viewer", "plant")
    record("control", "Set 100% fan", site_id=site, ref="plant.ahu.fan", user="sam", time=NOON)
    record("time_sync", "Clock set", site_id=site, ref="plant.ahu2")

    def texts(query):
        return [event["text"] for event in viewer.get(f"/api/v1/events?{query}").json()["items"]]

    assert texts("") == ["Clock set", "Set 100% fan"]
    for query in ("kind=control", "ref=plant.ahu", "search=SAM+%25", "end=2026-07-01T19:00:01+02:00"):
        assert texts(query) == ["Set 100% fan"]
    assert texts("end=2026-07-01T17:00:00Z") == []
    for query in ("start=2026-07-01T12:00:00", "limit=0", "search=%00"):
        refused = viewer.get(f"/api/v1/events?{query}")
        assert (refused.status_code, refused.json()["detail"].partition(":")[0]) == (422, query.partition("=")[0])


def test_the_export_is_whole_in_site_time_and_has_no_formula(site, client_for):
    record_all([Event(kind="device", text=f"=1+{number}", site_id=site, time=NOON) for number in range(4500)])
    response = client_for("viewer").get("/api/v1/events.csv?kind=device")

    async def read():
        return b"".join([chunk async for chunk in response.streaming_content])

    rows = list(csv.DictReader(async_to_sync(read)().decode("utf-8-sig").splitlines()))
    assert {row["text"] for row in rows} == {f"'=1+{number}" for number in range(4500)}
    assert (len(rows), rows[0]["time"]) == (4500, "2026-07-01T12:00:00.000-05:00")


def test_not_even_a_superuser_can_edit_the_journal(site, client_for):
    admin, event = client_for("admin"), record("control", "Started", site_id=site)
    assert admin.get(f"/admin/events/event/{event.pk}/change/").status_code == 200
    for path in ("add/", f"{event.pk}/change/", f"{event.pk}/delete/"):
        assert admin.post(f"/admin/events/event/{path}", {"post": "yes", "text": "Stopped"}).status_code == 403
    assert Event.objects.get(pk=event.pk).text == "Started"
