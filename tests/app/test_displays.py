"""The overview, the pages of sites and devices, search, and what gives numbers their context."""

import re

import pytest
import yaml

from scada.plant.models import Point

PLANT = """
site: plant
ports:
  - name: york
    protocol: york
    url: socket://127.0.0.1:9
    devices:
      - {name: ch1, label: Chiller 1, address: 1, profile: yk}
      - {name: plain, address: 2, points: [{name: water, address: 9}]}
  - name: plc
    protocol: modbus
    role: slave
    url: listen://127.0.0.1:5020
    devices:
      - name: copy
        address: 1
        points: [{name: a, label: Leaving water, address: "holding:0", source: ch1.leaving_temp}]
"""


@pytest.fixture
def viewer(load_site, client_for):
    load_site(PLANT)
    load_site("site: other\nmemory: [{name: leaving_secret}]")
    return client_for("viewer", "plant")


def found(client, **query):
    return [item["ref"] for item in client.get("/api/v1/search", query).json()["items"]]


def test_search_puts_the_likeliest_first_and_keeps_to_the_users_sites(viewer, client_for):
    assert found(viewer, q="LEAVING water")[0] == "plant.ch1.leaving_temp"
    assert found(viewer, q="leaving water")[-1] == "plant.copy.a"
    assert found(viewer, q="chiller 1")[0] == "plant.ch1"
    assert found(viewer, q="chiller oil temp") == ["plant.ch1.oil_temp"]
    assert found(viewer, q="secret") == found(viewer, q="york", kind="port") == []
    assert found(client_for("engineer"), q="york", kind="port") == ["plant.york"]
    assert viewer.get("/api/v1/search", {"q": "a", "site": "other"}).status_code == 404
    assert viewer.get("/api/v1/search", {"q": "ch1", "limit": 3}).json()["count"] > 40


def test_a_glance_gives_limits_and_leaves_out_what_may_not_be_seen(viewer):
    points = "plant.ch1.leaving_temp,other.memory.leaving_secret,plant.ch1.gone"
    [item] = viewer.get("/api/v1/glance", {"points": points, "minutes": 60}).json()["items"]
    assert item["limits"] == [{"kind": "high", "limit": 62, "priority": "medium"}]
    assert (item["range_low"], item["range_high"]) == (35, 65)
    assert viewer.get("/api/v1/glance", {"points": ",".join(map(str, range(101)))}).status_code == 422


def test_the_schematic_follows_the_profile_and_leaves_out_missing_points(viewer):
    assert viewer.get("/api/v1/schematics/plant.plain").status_code == 404
    whole = viewer.get("/api/v1/schematics/plant.ch1").json()
    assert whole["absent"] == []
    Point.objects.get(name="oil_temp").delete()
    [gone] = [each["element"] for each in whole["bindings"] if each["point"] == "ch1.oil_temp"]
    assert viewer.get("/api/v1/schematics/plant.ch1").json()["absent"] == [gone]


def test_the_overview_has_cards_for_what_measures_and_names_the_rest(viewer):
    page = viewer.get("/").text
    assert re.findall(r'data-device="(\S+)" data-points="([^"]*)"', page) == [
        ("plant.ch1", "setpoint running leaving_temp motor_current"),
        ("plant.plain", "water"),
    ]
    assert "/devices/plant.copy/" in page
    assert "other" not in page


def test_links_and_buttons_follow_the_role(viewer, client_for):
    for_viewer, for_engineer = (each.get("/devices/plant.ch1/").text for each in (viewer, client_for("engineer")))
    assert "/trends/?pen=plant.ch1.setpoint&amp;pen=plant.ch1.running" in for_viewer
    for engineers_only in ("/ports/plant.york/", "/admin/plant/device/", "data-control="):
        assert engineers_only in for_engineer
        assert engineers_only not in for_viewer


def test_pages_stay_small_however_large_the_plant(load_site, client_for):
    def device(number, points):
        listed = [{"name": f"p{at}", "address": f"holding:{at}"} for at in range(points)]
        return {"name": f"d{number}", "address": number, "points": listed}

    devices = [device(1, 600), *(device(number, 2) for number in range(2, 201))]
    port = {"name": "bus", "protocol": "modbus", "url": "socket://127.0.0.1:9", "devices": devices}
    load_site(yaml.safe_dump({"site": "big", "ports": [port]}))
    load_site("site: small\nmemory: [{name: a}]")
    client = client_for("engineer")
    for path in ("/", "/sites/big/", "/devices/big.d1/"):
        assert len(client.get(path).content) < 100_000
    assert "All 200 devices" in client.get("/").text
    assert "/devices/small.memory/" in client.get("/").text
    assert "/devices/big.d200/" in client.get("/sites/big/?page=4").text
    assert client.get("/sites/big/?q=D199").text.count("<article") == 1
    assert client.get("/devices/big.d1/?q=p599").text.count("<ll-value") == 1


@pytest.mark.parametrize(
    ("name", "pens"), [("running", "running setpoint leaving_temp motor_current"), ("leaving_temp", "leaving_temp")]
)
def test_an_alarms_trend_of_a_state_has_the_devices_key_values(viewer, name, pens):
    moved = viewer.get("/trends/", {"pen": f"plant.ch1.{name}", "related": "true", "span": "8h"})
    assert moved.url == "/trends/?" + "".join(f"pen=plant.ch1.{each}&" for each in pens.split()) + "span=8h"
