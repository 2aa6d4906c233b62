"""Panels in the site file, and those that Longline makes up."""

import pytest
import yaml
from django.db.models import RestrictedError

from scada.configure.sitefile.exporter import export_site
from scada.configure.sitefile.importer import import_site
from scada.configure.sitefile.parser import read_site_file
from scada.configure.sitefile.problems import ImportFailed
from scada.demo.loading import load_sites
from scada.panels.autolayout import generate
from scada.panels.builder import Builder
from scada.panels.cache import panel_cache
from scada.panels.models import Key, Panel
from scada.plant.catalog import catalog
from scada.plant.models import Device, Point, Site
from tests.app.panels.conftest import PANEL, PLANT


def test_fields_take_their_places_and_their_points_defaults(plant, client_for):
    first, second = client_for("viewer").get("/api/v1/panels/plant.desk").json()["screens"]
    assert [(each["row"], each["column"], each["width"], each["format"]) for each in first["fields"]] == [
        (0, 4, 4, "decimal"),
        (0, 9, 4, "hex"),
        (1, 1, 5, "text"),
        (1, 7, 5, "decimal"),
    ]
    assert (second["number"], second["lines"][0]) == (5, "{x}         ")
    assert second["fields"][1]["range"] == [0, 500]


def test_export_and_import_give_the_same_here_and_in_a_new_installation(plant):
    exported, described = export_site(Site.objects.get()), panel_cache().find("plant.desk").described
    assert import_site(read_site_file(exported.encode())).summary() == "no changes"
    Site.objects.all().delete()
    import_site(read_site_file(exported.encode()))
    assert export_site(Site.objects.get()) == exported
    again = panel_cache().find("plant.desk").described
    assert {name for name in described if again[name] != described[name]} == {"meanings", "version"}  # New points.


def test_a_listed_panel_keeps_only_what_is_listed(plant):
    text = "site: plant\npanels: [{name: desk, screens: [{lines: [Hello]}]}]"
    summary = import_site(read_site_file(text.encode())).summary()
    assert "9 keys deleted, 1 screen deleted" in summary
    assert not Key.objects.exists()
    import_site(read_site_file(f"{PLANT}panels: []".encode()), delete_missing=True)
    assert not Device.objects.filter(name="panel_desk").exists()


def test_every_mistake_is_named_with_its_line_and_nothing_is_written(load_site):
    text = PLANT + PANEL.replace("{target 4.1", "{taget 4.1").replace("screen: 5}", "screen: 6}")
    lines = text.splitlines()
    with pytest.raises(ImportFailed) as failed:
        load_site(text)
    at = [next(number for number, line in enumerate(lines, 1) if word in line) for word in ("taget", "screen: 6")]
    assert failed.value.problems == [
        f"line {at[0]}: desk: Screen 1: Row 1: There is no point 'taget'. Did you mean 'target'?",
        f"line {at[1]}: desk: Key F7: There is no screen 6.",
    ]
    assert not Panel.objects.exists()


def test_lines_that_cannot_be_shown_are_refused(refusal_of):
    causes = {
        "A LINE OF TWENTY-ONE!": "Row 1 is 21 characters long, and the display has 20",
        "{target": "has no partner",
        "{}": "needs a point",
        "a\tb": "cannot show a tab",
        "{target hax}": "Did you mean 'hex'?",
        "{target 2.1}": "needs a width of 3",
        "{target text}": "has no states",
        "{mask bar}": "has no range",
        "{mask bar 5..5}": "must end above",
        "{mask hex 4.2}": "Places are for a decimal field",
        "{unit.volts edit}": "is not writable",
        "{target bar edit}": "cannot edit a bar",
        "{clock 7}": "{clock 5} for the short form",
        "a\nb\nc": "It has 3 lines",
    }
    said = refusal_of(screens=[{"lines": [line]} for line in causes]).splitlines()
    for number, cause in enumerate(causes.values(), 1):
        assert any(f"Screen {number}: " in each and cause in each for each in said), cause


def test_keys_that_could_never_work_are_refused(refusal_of):
    causes = [
        ({"action": "set", "point": "target", "value": 60}, "above the maximum of 50 °F"),
        ({"action": "set", "point": "target"}, "Give the value"),
        ({"action": "set", "point": "unit.volts", "value": 1}, "not writable"),
        ({"action": "toggle"}, "'point' is missing"),
        ({"action": "momentary", "point": "target"}, "needs an on/off output"),
        ({"action": "raise", "point": "mask"}, "has no step"),
        ({"action": "raise", "point": "unit.jog"}, "Give duration_ms"),
        ({"command": "total", "device": "unit"}, "Did you mean 'totals'?"),
        ({"point": "run"}, "takes no 'point'"),
        ({"led": "run", "led_value": "Maybe"}, "not a value"),
    ]
    said = refusal_of(keys=[key for key, _ in causes]).splitlines()
    for number, (_, cause) in enumerate(causes, 1):
        assert any(f"Key F{number}: " in each and cause in each for each in said), cause


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"rows": 5}, "less than or equal to 4"),
        ({"keys": [{"number": 33}, {"number": 2}, {"number": 2}]}, "Two keys have the number 2"),
        ({"screens": [{"lines": [{"target": None}]}]}, "each in quotes"),
        ({"screens": []}, "at least one screen"),
        ({"trigger": "run", "trigger_screen": 4}, "no screen 4 for the trigger"),
        ({"device": "real", "keys": [{"screen": 1}]}, "can have no action"),
        ({"name": "n" * 60}, "up to 58 characters"),
    ],
)
def test_other_mistakes_are_named(refusal_of, settings, cause):
    assert cause in refusal_of(**settings)


def test_a_panel_cannot_reach_into_another_site(load_site, refusal_of):
    load_site("site: other\nmemory: [{name: secret, writable: true}]")
    said = refusal_of(screens=[{"lines": ["{other.memory.secret}"]}], keys=[{"led": "other.memory.secret"}])
    assert said.count("There is no point 'other.memory.secret'") == 2


def test_a_shown_point_can_be_renamed_but_not_deleted(plant):
    volts = Point.objects.get(name="volts")
    volts.name = "voltage"
    volts.save()
    assert panel_cache().find("plant.desk").screens[1].fields[3].point.ref == "plant.unit.voltage"
    assert "{unit.voltage 5.1}" in export_site(Site.objects.get())
    with pytest.raises(RestrictedError):
        volts.delete()


def test_a_deleted_panel_takes_its_own_points_along(plant):
    assert {"plant.panel_desk.screen", "plant.panel_desk.key32"} < set(plant.points_by_ref)
    Panel.objects.all().delete()
    assert not Device.objects.filter(name="panel_desk").exists()


def test_a_device_gets_its_own_panel_or_a_generated_one_or_a_mirror(plant, client_for):
    viewer = client_for("viewer")
    made, generated, mirror = (
        viewer.get(f"/api/v1/panels/device/plant.{name}").json() for name in ("memory", "unit", "real")
    )
    assert (made["id"], generated["id"]) == ("plant.desk", "device/plant.unit")
    shown = [field["point"] for screen in generated["screens"] for field in screen["fields"] if "point" in field]
    assert shown == [f"plant.unit.{name}" for name in ("volts", "total", "jog", "back")]
    assert not any(field["edit"] for screen in generated["screens"] for field in screen["fields"])
    assert [(key["action"], key["confirm"]) for key in generated["keys"][1:4]] == [
        ("raise", True),
        ("lower", True),
        ("command", True),
    ]
    assert (mirror["mirror"], mirror["points"]["screen"]) == (True, "plant.real.screen")
    assert [key["state"] for key in mirror["keys"]] == [f"plant.real.key{number}" for number in range(1, 9)]


def test_generated_panels_are_sound_for_the_demo_and_for_awkward_names(load_site):
    load_sites()
    odd = [{"name": "clock", "label": "{a}\tb}" * 20, "group": "{" * 64, "unit": "{long unit}", "decimals": 12}]
    load_site(yaml.safe_dump({"site": "odd", "memory": odd}))
    plant = catalog()
    for device in plant.devices.values():
        assert [str(each) for each in Builder(generate(device), plant).mistakes] == [], device.ref
    assert panel_cache().find("device/odd.memory").screens[1].fields[1].point.name == "clock"


def test_panels_of_other_sites_are_as_if_they_did_not_exist(plant, load_site, client_for):
    load_site("site: other")
    stranger = client_for("engineer", "other")
    for path in ("panels/plant.desk", "panels/device/plant.unit"):
        assert stranger.get(f"/api/v1/{path}").status_code == stranger.get(f"/{path}/").status_code == 404
    assert stranger.get("/api/v1/panels").json()["count"] == 0
    assert b"desk" not in stranger.get("/panels/").content
    assert [each["id"] for each in client_for("viewer").get("/api/v1/panels").json()["items"]] == ["plant.desk"]
