from datetime import timedelta
from pathlib import Path

import pytest
import yaml

from protocols.profiles import profiles_for
from protocols.york.driver import DRIVER
from protocols.york.settings import PortOptions
from tests.protocols.york.bench import START, Clock, chiller, profiled, york

MODELS = ["yt", "yk", "ys", "ycas"]
SHARED = {"setpoint", "current_limit", "run", "leaving_temp", "entering_temp", "running", "motor_current"}
SHARED |= {"evap_pressure", "cond_pressure", "operation_code", "safety_code"}


def type_in(simulator, *commands):
    return [simulator.answer(f"{command}\r".encode(), "") for command in commands]


def test_e1e_starts_a_chiller_whose_start_page_is_selected():
    simulator = DRIVER.simulator(york(chiller(3)), {}, Clock().now)
    replies = type_in(simulator, "logon", "1", "open 0,03", "e1e", "f02s01p05", "e0e", "open 0,03", "e1e")
    assert replies[2:5] == [
        b"open 0,03\r\nLINK OPEN 0,03\r\n>",
        b"e1e\r\nACCESS GRANTED\r\n>",
        b"f02s01p05\r\nP05 START.STOP   Made\r\n>",
    ]
    assert [(entered.page, entered.value) for entered in simulator.entered] == [(5, 0), (5, 1)]


@pytest.mark.parametrize("model", MODELS)
def test_every_point_of_a_profile_reads_within_its_range(bench, model):
    profile = profiles_for("york")[model]
    plant = bench(york(profiled(3, model)), style="verbose")
    plant.scans(1)
    assert not plant.host.bad
    assert len(plant.host.values) == len({entry["address"] for entry in profile.points}) == len(profile.points)
    assert {entry["name"] for entry in profile.points} >= SHARED
    for entry in profile.points:
        value = plant.host.values[f"3.{entry['name']}"]
        low, high = entry.get("range", (0, 1e6))
        assert low <= value <= high, entry["name"]
        assert value in entry.get("states", [value]), entry["name"]


@pytest.mark.parametrize("model", ["yk", "ycas"])
def test_a_setpoint_change_and_a_stop_show_within_a_minute(bench, model):
    plant = bench(york(profiled(3, model, period=2)))
    plant.write("3.setpoint", 48)
    plant.run(60)
    assert plant.host.values["3.leaving_temp"] == pytest.approx(48, abs=0.7)
    plant.write("3.run", False)
    plant.run(60)
    assert (plant.host.values["3.running"], plant.host.values["3.motor_current"]) == (False, 0)
    assert plant.host.values["3.leaving_temp"] > 55


def test_trip_reset_start_sequence_and_anti_recycle(bench):
    plant = bench(york(chiller(3, 5, 54, 56, 57)))

    def reaches(code):
        plant.until(lambda: plant.host.values.get("3.56") == code, 130)

    plant.simulator.trigger("3", "safety")
    plant.run(100)
    assert (plant.host.values["3.56"], plant.host.values["3.57"]) == (5, 5)
    plant.simulator.trigger("3", "reset")
    reaches(7)
    reaches(8)
    plant.write("3.5", False)
    reaches(11)
    reaches(2)
    plant.write("3.5", True)
    reaches(6)
    assert plant.host.values["3.54"] == 2
    reaches(8)
    plant.simulator.trigger("3", "cycling")
    reaches(4)
    reaches(8)


def test_an_unvisited_ycas_returns_to_its_local_setpoint(bench):
    plant = bench(york(chiller(3, 1, 9, profile="ycas")))
    plant.write("3.1", 50)
    plant.clock.sleep(600)
    assert plant.master.read_back(*plant.target("3.9")) == pytest.approx(44, abs=0.5)


@pytest.mark.parametrize("model", MODELS)
def test_the_past_follows_the_day_and_joins_the_present(bench, model):
    plant = bench(york(profiled(3, model), time_zone="America/Chicago"))
    times = [START - timedelta(hours=hours) for hours in range(168, -1, -1)]
    past = {point.name: values for point, values in plant.simulator.past(plant.spec.devices[0], times)}
    plant.scans(1)
    live = {name: float(value) for name, value in plant.host.values.items()}
    assert {name: values[-1] for name, values in past.items()} == pytest.approx(live, rel=0.02)
    afternoons, nights = past["3.motor_current"][3::24], past["3.motor_current"][15::24]
    assert min(afternoons) > max(nights) + 10
    assert past["3.run_hours"][-1] - past["3.run_hours"][0] == 168


def test_the_demo_site_can_be_written_to():
    site = yaml.safe_load((Path(__file__).parents[3] / "scada/demo/sites/10-campus-york.yaml").read_text())
    options = PortOptions.read(site["ports"][0]["options"])
    assert (options.dialogue_confirmed, options.writes_enabled) == (True, True)
    assert {device["profile"] for device in site["ports"][0]["devices"]} <= set(profiles_for("york"))
