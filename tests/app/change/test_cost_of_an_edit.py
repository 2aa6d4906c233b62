"""An edit reaches all that it concerns, and nothing else pays for it."""

import gc
import threading
import weakref

from scada.history.exception_filter import Rules
from scada.plant import catalog as catalog_module
from scada.plant import snapshot
from scada.plant.catalog import DeviceInfo, catalog
from scada.plant.models import Point
from tests.app.change.conftest import bus_port, output
from tests.plc import Plc
from tests.waiting import eventually

LEVEL = {"name": "level", "address": "holding:0"}


def other_port(url, *points):
    return {**bus_port(url), "name": "other", "devices": [{"name": "far", "address": 1, "points": list(points)}]}


def follow(engines):
    hosts = [runner.session.host for runner in engines.worker._runners.values()]
    eventually(lambda: all(host.plant is catalog() for host in hosts))


def test_an_edit_describes_no_point_of_another_port_and_frees_the_old_catalog(engines, plc, rig, monkeypatch):
    engines.start(bus_port(plc.url, LEVEL), other_port(Plc(rig).url, LEVEL, output("pump", "coil:0")))
    engines.await_value("far.level", 0)
    eventually(lambda: "plant.port_other" in catalog().devices_by_ref)
    follow(engines)
    Rules(catalog())
    earlier = weakref.ref(catalog())
    described = set()
    describe = DeviceInfo.describe
    monkeypatch.setattr(
        DeviceInfo, "describe", lambda self, point_id: described.add(self.name) or describe(self, point_id)
    )

    engines.edit_point("plc.level", label="Tank", deadband=2)
    follow(engines)
    assert Rules(catalog()).deadband[engines.point("plc.level").id] == 2
    assert "plc" in described
    assert "far" not in described
    eventually(lambda: gc.collect() >= 0 and earlier() is None)


def test_a_follower_on_another_port_takes_up_an_edit_of_its_source(engines, plc, rig):
    far = Plc(rig)
    plc.registers[0] = 40
    copy = output("copy", "holding:5", source="plc.level")
    engines.start(bus_port(plc.url, LEVEL), other_port(far.url, copy))
    eventually(lambda: far.registers.get(5) == 40)
    engines.edit_point("plc.level", scale=2)
    eventually(lambda: far.registers.get(5) == 80)


def test_a_control_is_carried_out_while_a_change_to_another_port_is_being_read(engines, plc, rig, monkeypatch):
    engines.start(bus_port(plc.url, output("setpoint", "holding:1")), other_port(Plc(rig).url, LEVEL))
    eventually(lambda: "plant.port_other" in catalog().devices_by_ref)
    follow(engines)
    may_finish = threading.Event()
    read_records = snapshot.read_records
    monkeypatch.setattr(catalog_module, "QUICK_POINTS", 0)
    monkeypatch.setattr(snapshot, "read_records", lambda *given: may_finish.wait(90) and read_records(*given))
    Point.objects.get(device__name="far", name="level").save()
    try:
        assert engines.outcome(engines.issue("plc.setpoint", 7)).state == "done"
        assert plc.registers[1] == 7
        assert catalog.reading_in_background
    finally:
        may_finish.set()


def test_search_follows_edits(load_site, client_for):
    load_site("site: plant\nmemory: [{name: a, label: Inlet}, {name: b, label: Outlet}]")
    load_site("site: far\nmemory: [{name: c, label: Inlet}]")
    client = client_for("viewer")

    def found(text):
        return sorted(item["ref"] for item in client.get("/api/v1/search", {"q": text}).json()["items"])

    assert found("inlet") == ["far.memory.c", "plant.memory.a"]
    load_site("site: plant\nmemory: [{name: b, label: Second inlet}]")
    Point.objects.get(name="a").delete()
    assert found("inlet") == ["far.memory.c", "plant.memory.b"]
