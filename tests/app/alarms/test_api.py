"""The routes, and who may use them."""

import csv
import io

import pytest
from asgiref.sync import async_to_sync

from scada.alarms.models import Alarm, AlarmEvent
from scada.alarms.performance import PERIOD_MS
from scada.alarms.store import iso
from scada.events.models import Event
from tests.app.alarms.conftest import site_with

HIGH = {"alarms": [{"kind": "high", "limit": 60, "priority": "high"}]}


@pytest.fixture
def ids(bench):
    """Of plant.unit.x, plant.unit.y (urgent) and Plant.unit.x, all unacknowledged."""
    bench.load_site(site_with("Plant", x=HIGH))
    bench.configure(x=HIGH, y={"alarms": [{"kind": "state", "priority": "urgent", "message": "=1+1 <b>"}]})
    bench.publish(x=70, y=1)
    bench.read(x=70, site="Plant")
    return [Alarm.objects.get(ref=ref).pk for ref in ("plant.unit.x", "plant.unit.y", "Plant.unit.x")]


def post(client, path, **body):
    return client.post(f"/api/v1/alarms/{path}", body, content_type="application/json")


def listed(client, **query):
    return [alarm["id"] for alarm in client.get("/api/v1/alarms", query).json()["items"]]


def test_the_list_is_ordered_filtered_and_limited_to_the_users_sites(ids, client_for):
    x, y, elsewhere = ids
    viewer = client_for("viewer")
    assert listed(viewer) == [y, elsewhere, x]
    assert listed(viewer, ref="plant") == listed(viewer, ref="plant.unit") == [y, x]
    assert listed(viewer, ref="plant.unit.x") == listed(viewer, ref="plant", priority="high") == [x]
    assert listed(viewer, ref="plant.un") == []
    assert listed(client_for("viewer", "Plant")) == [elsewhere]
    expected = {"id": x, "point": "plant.unit.x", "active": True, "acknowledged": False, "priority": "high"}
    assert expected.items() <= viewer.get(f"/api/v1/alarms/{x}").json().items()
    limits = viewer.get("/api/v1/alarm-limits", {"point": "plant.unit.x"}).json()["items"]
    assert limits == [{"kind": "high", "limit": 60, "priority": "high"}]


def test_roles_and_bad_requests(ids, client_for):
    x, _, elsewhere = ids
    operator = client_for("operator", "plant")
    assert post(client_for("viewer"), f"{x}/acknowledge").status_code == 403
    assert post(operator, f"{elsewhere}/acknowledge").status_code == 404
    assert post(operator, "acknowledge", alarms=[{"id": x}, {"id": elsewhere}]).status_code == 404
    assert post(operator, f"{x}/take-out", reason="Drained").status_code == 403
    assert operator.get("/api/v1/alarm-limits", {"point": "Plant.unit.x"}).status_code == 404
    assert {line["site"] for line in operator.get("/api/v1/alarm-history").json()["items"]} == {"plant"}
    assert operator.get("/api/v1/alarm-performance").json()["total"] <= 2
    for body in ({"minutes": 5, "reason": " "}, {"minutes": 0, "reason": "a"}, {"minutes": 1e9, "reason": "a"}):
        assert post(operator, f"{x}/shelve", **body).status_code == 422
    assert post(operator, f"{x}/acknowledge", comment="a\0b").status_code == 422
    assert operator.post(f"/api/v1/alarms/{x}/acknowledge", "{", content_type="application/json").status_code == 422
    assert set(Alarm.objects.values_list("state", flat=True)) == {"unacknowledged"}


def test_acknowledging_needs_no_body_and_is_on_record_once(ids, client_for):
    operator = client_for("operator")
    for _ in range(2):
        assert operator.generic("POST", f"/api/v1/alarms/{ids[0]}/acknowledge").json()["acknowledged"] is True
    assert post(operator, f"{ids[1]}/acknowledge", comment="Fitter called").json()["comment"] == "Fitter called"
    assert [(event.ref, event.user) for event in Event.objects.filter(kind="alarm")] == [
        ("plant.unit.y", "operator"),
        ("plant.unit.x", "operator"),
    ]


def test_an_alarm_raised_after_the_list_was_drawn_is_not_acknowledged(bench, ids, client_for):
    operator = client_for("operator")
    drawn = operator.get("/api/v1/alarms").json()["items"]
    bench.read(x=50)
    bench.read(x=70)
    assert post(operator, f"{ids[0]}/acknowledge", occurrence=1).status_code == 409
    assert post(operator, "acknowledge", alarms=drawn, comment="Seen").json()["count"] == 2
    assert listed(operator, state="unacknowledged") == [ids[0]]


def test_shelved_and_out_of_service_alarms_leave_the_list(ids, client_for):
    x, y, elsewhere = ids
    engineer = client_for("engineer")
    assert post(engineer, f"{x}/shelve", minutes=60, reason="Loose wire").json()["shelved_until"]
    assert post(engineer, f"{y}/take-out", reason="Drained").json()["state"] == "out_of_service"
    assert post(engineer, f"{y}/shelve", minutes=1, reason="Too").status_code == 409
    assert (listed(engineer), listed(engineer, state="shelved")) == ([elsewhere], [x])
    assert len(listed(engineer, state="all")) == 3
    assert post(engineer, f"{x}/unshelve").json()["state"] == "unacknowledged"
    assert post(engineer, f"{y}/put-back").json()["state"] == "unacknowledged"


def test_history_is_filtered_and_exported_on_the_sites_clock(ids, client_for):
    viewer = client_for("viewer")
    AlarmEvent.objects.filter(ref="plant.unit.x").update(time=1793514600_000)  # 01:30 CDT, before the clocks go back
    AlarmEvent.objects.filter(ref="plant.unit.y").update(time=1793518200_000)
    assert viewer.get("/api/v1/alarm-history", {"search": "<B>", "action": "raised"}).json()["count"] == 1
    edges = {"start": "2026-11-01T06:30:00Z", "end": "2026-11-01T07:30:00Z"}
    assert [line["ref"] for line in viewer.get("/api/v1/alarm-history", edges).json()["items"]] == ["plant.unit.x"]

    async def whole(response):
        return b"".join([chunk async for chunk in response.streaming_content]).decode("utf-8-sig")

    text = async_to_sync(whole)(viewer.get("/api/v1/alarm-history.csv", {"ref": "plant"}))
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["time"] for row in rows] == ["2026-11-01T01:30:00.000-06:00", "2026-11-01T01:30:00.000-05:00"]
    assert rows[0]["message"] == "'=1+1 <b>: 1"


def test_performance_measures(ids, client_for):
    start, loads = 3_000_000 * PERIOD_MS, [0, 10, 11, 5, 4, 6, 0, 0, 0, 4]
    AlarmEvent.objects.all().delete()
    AlarmEvent.objects.bulk_create(
        AlarmEvent(time=start + at * PERIOD_MS + n, key=f"k{n}", priority="low" if n else "high", annunciations=1)
        for at, load in enumerate(loads)
        for n in range(load)
    )
    Alarm.objects.filter(pk=ids[0]).update(raised=1)
    viewer, edges = client_for("viewer"), {"start": iso(start + 1), "end": iso(start + 10 * PERIOD_MS)}
    found = viewer.get("/api/v1/alarm-performance", edges).json()
    assert (found["counts"], found["average"], found["peak"]) == (loads, 4, 11)
    assert (found["floods"], found["flood_percent"], found["overloaded_percent"]) == ([2, 3], 20, 10)
    assert [worst["count"] for worst in found["worst"]] == [6, 6, 6, 6, 4, 3, 2, 2, 2, 2]
    assert found["priority_percent"] == {"urgent": 0, "high": 15, "medium": 0, "low": 85}
    assert [alarm["id"] for alarm in found["standing"]] == [ids[0]]
    assert viewer.get("/api/v1/alarm-performance", {"start": "2001-01-01T00:00:00Z"}).status_code == 422
