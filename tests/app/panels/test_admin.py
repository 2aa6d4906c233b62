"""Making a panel under Configure."""

import pytest

from scada.events.models import Event
from scada.panels.cache import panel_cache
from scada.panels.models import Panel
from scada.plant.catalog import catalog
from scada.plant.models import Point

ADD = "/admin/panels/panel/add/"


@pytest.fixture
def engineer(plant, client_for):
    return client_for("engineer", "plant")


def as_shown(page):
    """What a browser would post if nothing were changed."""
    forms = [page.context["adminform"].form]
    for inline in page.context["inline_admin_formsets"]:
        forms += [inline.formset.management_form, *inline.formset.forms]
    values = {field.html_name: field.value() for form in forms for field in form}
    return {name: value for name, value in values.items() if value is not None and value is not False}


def change_page(client):
    path = f"/admin/panels/panel/{Panel.objects.get(name='desk').pk}/change/"
    return path, as_shown(client.get(path))


def test_a_generated_panel_is_the_start_of_a_hand_made_one(plant, engineer):
    before = panel_cache().find("device/plant.unit").described
    path = f"{ADD}?device={plant.devices_by_ref['plant.unit'].id}"
    assert engineer.post(path, as_shown(engineer.get(path))).status_code == 302
    after = panel_cache().find("device/plant.unit").described
    assert (after["id"], after["screens"]) == ("plant.unit", before["screens"])
    assert [key["control"] for key in after["keys"]] == [key["control"] for key in before["keys"]]
    assert after["points"] == {"screen": "plant.panel_unit.screen"}
    assert Event.objects.filter(text__startswith="Added panel plant.unit").exists()


def test_a_mistake_comes_back_on_the_form_and_saves_nothing(engineer):
    path, posted = change_page(engineer)
    page = engineer.post(path, {**posted, "label": "Changed", "screens-1-DELETE": "on"})
    assert page.context["adminform"].form.non_field_errors() == ["Key F7: There is no screen 5."]
    assert Panel.objects.get().label == ""


def test_renaming_keeps_its_own_points_its_spaces_and_its_renamed_fields(plant, engineer):
    Point.objects.filter(name="volts").update(name="voltage")
    Point.objects.get(name="voltage").save()
    path, posted = change_page(engineer)
    assert "{unit.voltage bar}" in posted["screens-1-lines"]
    changed = {"name": "bench", "screens-0-lines": "  IN\r\n {unit.voltage}"}
    assert engineer.post(path, posted | changed).status_code == 302
    assert panel_cache().find("plant.bench").screens[1].lines[0] == "  IN"
    assert panel_cache().find("plant.bench").screens[5].fields[1].point.name == "voltage"
    assert catalog().points_by_ref["plant.panel_bench.key1"].id == plant.points_by_ref["plant.panel_desk.key1"].id


def test_the_preview_saves_nothing_and_keeps_to_the_engineers_site(engineer, load_site, client_for):
    secret = load_site("site: other\nmemory: [{name: secret}]").points_by_ref["other.memory.secret"]
    path, posted = f"/admin/panels/panel/preview/?id={Panel.objects.get().pk}", change_page(engineer)[1]
    preview = engineer.post(path, {**posted, "screens-0-lines": "NEW {nope}", "keys-0-led": secret.id}).json()
    assert preview["layout"]["screens"][0]["lines"] == ["NEW  "]
    assert len(preview["mistakes"]) == 2
    assert "secret" not in str(preview)
    assert panel_cache().find("plant.desk").screens[1].lines[0].startswith("SET")
    assert client_for("engineer", "other").post(path, posted).json()["layout"] is None
    assert client_for("operator").post(path, posted).status_code == 302
