"""What the server does with a request from a page that was drawn before an edit."""

import pytest
from django.contrib.auth.models import User

from scada.accounts.access import Role
from scada.alarms.models import Alarm
from scada.controls.models import TagOut
from scada.plant.catalog import catalog
from tests.app.admin_forms import PLANT, errors, opened, row, save, url


@pytest.fixture
def engineer(load_site, client_for):
    load_site(PLANT)
    return client_for("engineer")


def post(client, path, **body):
    return client.post(f"/api/v1/{path}", body, content_type="application/json")


def test_a_form_opened_before_another_edit_does_not_undo_it_unsaid(engineer):
    address = url("plant.meter.volts")
    stale = {**opened(engineer, address), "label": "Volts"}
    save(engineer, address, address="holding:200")
    refused = engineer.post(address, stale)
    assert "since you opened this page: Address." in errors(refused)["__all__"]
    assert (row("plant.meter.volts").address, row("plant.meter.volts").label) == ("holding:200", "")
    assert 'value="Volts"' in refused.text
    assert engineer.post(address, {**stale, "_opened_as": refused.context["opened_as"]}).status_code == 302
    assert row("plant.meter.volts").label == "Volts"


def test_a_change_in_an_inline_counts_too(engineer):
    address = url("plant.meter.down")
    stale = opened(engineer, address)
    row("plant.meter.down").alarms.update(priority="urgent")
    assert "someone else has changed" in errors(engineer.post(address, stale))["__all__"]


def test_a_stale_form_does_not_give_a_user_back_a_role(engineer, client_for):
    client_for("operator")
    user = User.objects.get(groups__role__role=Role.OPERATOR)
    engineer.force_login(User.objects.create_superuser("root"))
    address = f"/admin/auth/user/{user.pk}/change/"
    stale = {**opened(engineer, address), "groups": [group.pk for group in user.groups.all()]}
    user.groups.clear()
    assert "since you opened this page: Groups." in errors(engineer.post(address, stale))["__all__"]
    assert not user.groups.exists()


def test_a_device_is_not_taken_off_scan_once_its_name_means_other_equipment(engineer):
    shown = catalog().devices_by_ref["plant.meter"].meaning
    save(engineer, url("plant.meter"), address="9")
    assert post(engineer, "devices/plant.meter/scan", on_scan=False, meaning=shown).status_code == 409
    assert row("plant.meter").enabled


@pytest.mark.parametrize(("ref", "address"), [("plant.meter.up", "coil:9"), ("plant.meter", "9")])
def test_a_tag_out_is_not_hung_on_other_equipment_than_was_shown(engineer, ref, address):
    def meaning():
        return (catalog().points_by_ref.get(ref) or catalog().devices_by_ref[ref]).meaning

    shown = meaning()
    save(engineer, url(ref), address=address)
    refused = post(engineer, "tag-outs", ref=ref, note="Guard off", meaning=shown)
    assert (refused.status_code, TagOut.objects.count()) == (409, 0)
    assert "NOT tagged out" in refused.json()["detail"]
    assert post(engineer, "tag-outs", ref=ref, note="Guard off", meaning=meaning()).status_code == 200


@pytest.mark.parametrize("verb", ["shelve", "take-out"])
def test_an_alarm_that_has_passed_to_other_equipment_is_not_hidden(engineer, verb):
    about = {"kind": "state", "site_id": row("plant").pk, "ref": "plant.meter.down", "priority": "high"}
    alarm = Alarm.objects.create(key="one", source="Conveyor", state="acknowledged", active=True, **about)
    path, body = f"alarms/{alarm.pk}/{verb}", {"reason": "Known", "minutes": 5}
    assert "now belongs to Conveyor" in post(engineer, path, source="Fan", **body).json()["detail"]
    assert Alarm.objects.get().state == "acknowledged"
    assert post(engineer, path, source="Conveyor", **body).status_code == 200
