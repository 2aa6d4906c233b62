from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import yaml

from protocols.errors import Refused
from protocols.optrol.driver import DRIVER
from protocols.profiles import profiles_for
from tests.protocols.rig import device, point, port

PROFILE = profiles_for("optrol")["pump_station"]
DEMO = yaml.safe_load((Path(__file__).parents[3] / "scada/demo/sites/40-pumps.yaml").read_text())
START = datetime(2026, 6, 1, tzinfo=UTC)


class Plant:
    """The demo's port, on a clock that the test moves."""

    def __init__(self, rig):
        self.points = {p["name"]: point(p["name"], p["address"], writable="writable" in p) for p in PROFILE.points}
        self.device = device("station", "12", *self.points.values(), options=PROFILE.options)
        self.spec = port("optrol", self.device, options={**DEMO["ports"][0]["options"], "stream_end_ms": 20})
        self.now = START
        self.simulation, url = rig.simulate(self.spec, clock=lambda: self.now)
        self.polling = rig.poll(self.spec, url)

    def after(self, seconds):
        self.now += timedelta(seconds=seconds)
        scans = self.polling.scanner.scans
        self.polling.until(lambda: self.polling.scanner.scans > scans)
        return dict(self.polling.host.values)

    def set(self, name, value):
        self.polling.master.write(self.device, self.points[name], value)

    def trigger(self, scenario):
        with self.simulation.lock:
            self.simulation.simulator.trigger("12", scenario)


@pytest.fixture
def plant(rig):
    return Plant(rig)


def test_the_profile_is_one_stream_and_every_point_is_good(plant):
    DRIVER.check(plant.spec)
    for spec in plant.points.values():
        assert DRIVER.locate(plant.spec, plant.device, spec).writable == spec.writable
    assert [entry.poll.name for entry in plant.polling.scanner.entries] == ["Stream channels 1-5"]
    assert plant.after(0).keys() == plant.points.keys()
    assert plant.polling.host.bad == {}


def test_the_level_follows_the_pumps(plant):
    first, pumping = plant.after(0), plant.after(2)
    assert pumping["level"] < first["level"]
    plant.set("pump1_run", False)
    stopped, later = plant.after(10), plant.after(10)
    assert (later["pump1_running"], later["flow"], later["auto"]) == (False, 0, True)
    assert later["level"] > stopped["level"]
    plant.set("pump2_run", True)
    end = plant.after(60)
    assert end["level"] < later["level"]
    assert end["pump_starts"] == first["pump_starts"] + 1
    assert end["pumped_total"] > first["pumped_total"]


def test_in_auto_the_pumps_work_to_the_setpoints(plant):
    plant.set("stop_level", 550)
    stopped = plant.after(120)
    assert not stopped["pump1_running"]
    assert 530 < stopped["level"] < 640
    plant.set("lead_start_level", 650)
    assert plant.after(100)["pump2_running"]


def test_scenarios(plant):
    plant.trigger("pump1_trip")
    tripped = plant.after(1)
    assert (tripped["pump1_fail"], tripped["pump1_running"]) == (True, False)
    plant.trigger("storm")
    plant.trigger("power_fail")
    flooded = plant.after(200)
    assert (flooded["high_float"], flooded["power_fail"], flooded["flow"]) == (True, True, 0)
    plant.trigger("plc_fail")
    plant.after(1)
    assert plant.polling.host.bad.keys() == plant.points.keys()
    plant.trigger("restore")
    assert plant.after(5)["pump2_running"]
    assert plant.polling.host.bad == {}
    with pytest.raises(Refused):
        plant.trigger("meteor")


def test_a_healthy_day_stays_clear_of_every_alarm(plant):
    times = [START + timedelta(minutes=minute) for minute in range(1440)]
    past = {spec.name: values for spec, values in plant.simulation.simulator.past(plant.device, times)}
    assert max(past["level"]) - min(past["level"]) > 300
    for entry in PROFILE.points:
        for alarm in entry.get("alarms", ()):
            values = [value * entry.get("scale", 1) for value in past[entry["name"]]]
            clear = min(values) > alarm["limit"] if alarm["kind"] == "low" else max(values) <= alarm.get("limit", 0)
            assert clear, alarm


def test_a_simulator_given_only_addresses_answers_a_default_host(rig):
    _, url = rig.simulate(port("optrol", device("a", "0"), device("b", "31")))
    polling = rig.poll(
        port("optrol", device("a", "0", point("level", "1/0")), device("b", "31", point("runs", "5/0.0"))), url
    )
    polling.until(lambda: len(polling.host.values) == 2)
    assert polling.host.values["runs"] is True
    assert 400 < polling.host.values["level"] <= 700
