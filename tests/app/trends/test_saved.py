import pytest

from scada.configure.sitefile.importer import import_site
from scada.configure.sitefile.parser import read_site_file
from scada.configure.sitefile.problems import ImportFailed
from scada.events.models import Event
from scada.plant.models import Point, Site
from scada.trends.models import SavedTrend
from scada.trends.sitefile import dump_trends

ROUTE = "/api/v1/trends"
TEMP, PUMP = "plant.memory.temp", "plant.memory.pump"


def save(client, **fields):
    return client.post(ROUTE, {"name": "Night & day", "pens": [TEMP], **fields}, "application/json")


def test_an_operator_saves_replaces_and_deletes_and_a_viewer_only_looks(plant, client_for):
    viewer, operator = plant(), client_for("operator", "plant")
    assert save(viewer).status_code == 403
    saved = save(operator, view="span=7d").json()
    assert saved["url"] == "/trends/?pen=plant.memory.temp&span=7d&name=Night+%26+day"
    assert save(operator, pens=[PUMP]).status_code == 409
    assert viewer.get(ROUTE).json()["items"] == [saved]
    assert save(operator, pens=[PUMP, TEMP], replace=True).json()["pens"] == [PUMP, TEMP]
    assert [each.delete(f"{ROUTE}/{saved['id']}").status_code for each in (viewer, operator, operator)] == [
        403,
        200,
        404,
    ]
    assert Event.objects.filter(text__contains="saved trend Night & day", user="operator-plant").count() == 3


def test_what_cannot_be_saved_is_named(plant, client_for):
    plant()
    operator = client_for("operator")
    for fields, words in [
        ({"name": "  "}, "name"),
        ({"name": "a\0"}, "name"),
        ({"pens": []}, "pens"),
        ({"view": "spam=1"}, "'spam'"),
    ]:
        response = save(operator, **fields)
        assert (response.status_code, words in response.json()["detail"]) == (422, True)


def test_other_sites_trends_and_pens_are_not_shown(plant, load_site, client_for):
    plant()
    load_site("{site: other, memory: [{name: secret}]}")
    save(client_for("operator"), pens=[TEMP, "other.memory.secret"])
    assert client_for("viewer", "other").get(ROUTE).json()["count"] == 0
    assert client_for("viewer", "plant").get(ROUTE).json()["items"][0]["pens"] == [TEMP]
    assert "secret" not in client_for("viewer", "plant").get("/trends/").text


def test_a_saved_trend_follows_a_renamed_point(plant, client_for):
    viewer = plant()
    save(client_for("operator"))
    point = Point.objects.get(name="temp")
    point.name = "supply"
    point.save()
    assert viewer.get(ROUTE).json()["items"][0]["pens"] == ["plant.memory.supply"]


def test_the_site_file_carries_trends(plant, load_site):
    plant()
    text = "{site: plant, trends: [{name: Week, view: span=7d, pens: [memory.pump, sales.volume]}]}"
    load_site(text)
    assert dump_trends(Site.objects.get()) == [
        {"name": "Week", "view": "span=7d", "pens": ["memory.pump", "sales.volume"]}
    ]
    assert import_site(read_site_file(text.encode())).summary() == "no changes"
    with pytest.raises(ImportFailed, match=r"Did you mean 'plant\.memory\.pump'"):
        load_site(text.replace("pump", "pomp"))


def test_trends_that_a_file_leaves_out_are_deleted_only_when_asked(load_site):
    load_site(
        "{site: yard, memory: [{name: a}], trends: [{name: Old, pens: [memory.a]}, {name: Kept, pens: [memory.a]}]}"
    )
    shorter = read_site_file(b"{site: yard, memory: [{name: a}], trends: [{name: Kept, pens: [memory.a]}]}")
    assert import_site(shorter).summary() == "no changes"
    assert import_site(shorter, delete_missing=True).summary() == "1 saved trend deleted"
    assert SavedTrend.objects.get().name == "Kept"


def test_an_engineer_edits_a_trend_in_admin(plant, client_for):
    plant()
    engineer, address = client_for("engineer", "plant"), "/admin/trends/savedtrend/add/"
    form = {"site": Site.objects.get().pk, "name": "Week", "pens-TOTAL_FORMS": 1, "pens-INITIAL_FORMS": 0}
    form["pens-0-point"] = Point.objects.get(name="temp").pk
    assert "is not part of a view" in engineer.post(address, {**form, "view": "spam=1"}).text
    assert "/trends/?pen=plant.memory.temp" in engineer.post(address, {**form, "_continue": 1}, follow=True).text
    assert SavedTrend.objects.get().pens.count() == 1
