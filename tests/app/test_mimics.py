"""Mimics through the API, admin and the site file."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db.models import RestrictedError

from scada.configure.sitefile.exporter import export_site
from scada.configure.sitefile.importer import import_site
from scada.configure.sitefile.parser import read_site_file
from scada.configure.sitefile.problems import ImportFailed
from scada.events.models import Event
from scada.mimics.models import Binding, Mimic
from scada.plant.models import Point, Site
from tests.drawings import DRAWIO, INKSCAPE, svg

PLANT = """
site: plant
memory:
  - {name: level, type: float32, range: [0, 10]}
  - {name: total, type: float32}
  - {name: note, type: string}
"""
BINDINGS = [
    {"element": "tank", "kind": "level", "point": "memory.level", "high": 8},
    {"element": "lamp", "kind": "colour", "point": "memory.level", "colours": {"0": "off", "2.5": "#336699"}},
    {"element": "slot", "kind": "compare", "point": "memory.level", "other": "memory.total"},
]


def put(client, ref="plant.tank", **change):
    return client.put(f"/api/v1/mimics/{ref}", change, content_type="application/json")


@pytest.fixture
def engineer(load_site, client_for):
    load_site(PLANT)
    load_site("site: other\nmemory: [{name: secret}]")
    client = client_for("engineer", "plant")
    assert put(client, svg=INKSCAPE, label="Day tank", bindings=BINDINGS).status_code == 200
    return client


def test_a_mimic_reads_back_with_its_points_and_is_journalled(engineer):
    mimic = engineer.get("/api/v1/mimics/plant.tank").json()
    assert mimic["bindings"] == BINDINGS
    assert [point["ref"] for point in mimic["points"]] == ["plant.memory.level", "plant.memory.total"]
    assert engineer.get("/api/v1/mimics").json()["items"] == [{"ref": "plant.tank", "title": "Day tank"}]
    put(engineer, bindings=BINDINGS[1:])
    assert Event.objects.first().text == "Changed mimic plant.tank: unbound tank (level, memory.level)"


def test_only_the_sites_engineers_change_it_and_only_its_viewers_see_it(engineer, client_for):
    operator, stranger = client_for("operator", "plant"), client_for("engineer", "other")
    assert operator.get("/mimics/plant.tank/").status_code == 200
    for client, status in ((operator, 403), (stranger, 404)):
        assert put(client, bindings=[]).status_code == status
        assert client.delete("/api/v1/mimics/plant.tank").status_code == status
        assert client.get("/mimics/plant.tank/edit/").status_code == status
        assert client.get("/mimics/plant.tank/drawing.svg").status_code == status
    assert stranger.get("/mimics/plant.tank/").status_code == 404
    assert stranger.get("/api/v1/mimics").json()["count"] == 0
    assert engineer.delete("/api/v1/mimics/plant.tank").status_code == 200
    assert not Mimic.objects.exists()


def test_a_bad_binding_is_refused_with_its_cause_and_nothing_changes(engineer):
    mistakes = [
        ({"element": "tnak"}, "Did you mean 'tank'?"),
        ({"point": "memory.levle"}, "Did you mean 'plant.memory.level'?"),
        ({"point": "other.memory.secret"}, "its own site"),
        ({"kind": "sparkle"}, "not one of text, colour"),
        ({"kind": "level", "point": "memory.total"}, "needs a low and a high"),
        ({"kind": "colour", "point": "memory.note"}, "holds text"),
        ({"kind": "colour", "colours": {"1": "url(/x)"}}, "A colour is on, off"),
        ({"kind": "colour", "colours": {"nan": "on"}}, "goes with a number"),
        ({"kind": "compare"}, "'other'"),
        ({"low": 3}, "not a setting of a text binding"),
        ({"element": "lamp", "kind": "colour"}, "already"),
    ]
    for mistake, cause in mistakes:
        binding = {"element": "tank", "kind": "text", "point": "memory.level", **mistake}
        refused = put(engineer, label="Changed", bindings=[BINDINGS[1], binding])
        assert refused.status_code == 422
        assert refused.json()["detail"].startswith("Binding 2: ")
        assert cause in refused.json()["detail"]
    assert "no element 'tank'" in put(engineer, svg=DRAWIO).json()["detail"]
    assert "cannot be a name" in put(engineer, "plant.a b", svg=DRAWIO).json()["detail"]
    mimic = engineer.get("/api/v1/mimics/plant.tank").json()
    assert (mimic["title"], mimic["bindings"]) == ("Day tank", BINDINGS)


def test_the_second_of_two_editors_does_not_undo_the_first(engineer):
    revision = engineer.get("/api/v1/mimics/plant.tank").json()["revision"]
    assert put(engineer, bindings=BINDINGS[:1], revision=revision).status_code == 200
    assert put(engineer, bindings=[], revision=revision).status_code == 409
    assert Binding.objects.count() == 1


def test_a_bound_point_may_be_renamed_but_not_deleted_alone(engineer):
    point = Point.objects.get(name="total")
    point.name = "sum"
    point.save()
    assert engineer.get("/api/v1/mimics/plant.tank").json()["bindings"][2]["other"] == "memory.sum"
    with pytest.raises(RestrictedError):
        point.delete()


def test_an_export_holds_the_mimic_and_imports_to_the_same(engineer):
    exported = export_site(Site.objects.get(name="plant"))
    assert import_site(read_site_file(exported.encode())).summary() == "no changes"
    Site.objects.get(name="plant").delete()
    import_site(read_site_file(exported.encode()))
    assert export_site(Site.objects.get(name="plant")) == exported
    assert (Mimic.objects.get().svg, Binding.objects.count()) == (INKSCAPE, 3)
    assert import_site(read_site_file(exported.replace("high: 8", "high: 9").encode())).summary() == "1 mimic updated"


def test_a_site_file_names_the_line_of_a_bad_binding(load_site):
    mimic = f"mimics:\n  - name: a\n    svg: '{svg('<rect/>')}'\n    bindings:\n      - "
    with pytest.raises(ImportFailed, match=r"line 11: Mimic a: There is no point 'plant.memory.no'"):
        load_site(PLANT + mimic + "{element: part~1, kind: text, point: memory.no}")
    assert not Site.objects.exists()


def test_admin_takes_an_upload_and_asks_before_it_drops_bindings(engineer):
    def upload(path, text, **fields):
        return engineer.post(path, {"drawing": SimpleUploadedFile("a.svg", text.encode()), "_save": "1", **fields})

    add, site = "/admin/mimics/mimic/add/", Site.objects.get(name="plant").pk
    assert "not a well-formed SVG" in upload(add, "<svg", site=site, name="flow").text
    assert upload(add, DRAWIO, site=site, name="flow").url == "/mimics/plant.flow/edit/"
    change = f"/admin/mimics/mimic/{Mimic.objects.get(name='tank').pk}/change/"
    smaller = INKSCAPE.replace('id="slot"', 'id="other"')
    assert "of this name already" in upload(change, INKSCAPE, name="flow").text
    assert "lacks elements that are bound: slot" in upload(change, smaller, name="tank").text
    assert Binding.objects.count() == 3
    assert upload(change, smaller, name="tank", drop_bindings="on").status_code == 302
    assert [binding.element for binding in Binding.objects.all()] == ["tank", "lamp"]
    download = engineer.get("/mimics/plant.tank/drawing.svg")
    assert download.text == smaller
    assert download["Content-Disposition"].startswith("attachment")
    assert "plant.flow" in engineer.get("/admin/mimics/mimic/").text
    assert engineer.post(change.replace("change", "delete"), {"post": "yes"}).status_code == 302
    assert not Binding.objects.exists()
