from pathlib import Path

import pytest
import yaml

from protocols.profiles import profiles_for
from protocols.specs import CommandMode, CommandSpec
from tests.protocols.rig import point
from tests.protocols.roc.plant import Plant, roc

DEMO = Path(__file__).parents[3] / "scada/demo/sites/20-gas.yaml"


def build(entry):
    listed = {
        given["name"]: given for given in (*profiles_for("roc")[entry["profile"]].points, *entry.get("points", ()))
    }
    points = [
        point(
            f"{entry['name']}.{name}", given["address"], options=given.get("options", {}), command=given.get("command")
        )
        for name, given in listed.items()
    ]
    commands = [
        CommandSpec(given["name"], CommandMode(given.get("mode", "continuous")), options=given["options"])
        for given in entry.get("commands", ())
    ]
    return roc(*points, name=entry["name"], address=entry["address"], commands=commands, **entry["options"])


@pytest.mark.parametrize("line", yaml.safe_load(DEMO.read_text())["ports"], ids=lambda line: line["name"])
def test_every_demo_point_is_read_and_35_days_of_volume_come_first(rig, line):
    plant = Plant(rig, *map(build, line["devices"]), simulator={"days": 36})
    plant.until(lambda: len(plant.host.values) == len(list(plant.spec.points())))
    assert not plant.host.bad
    for device in plant.spec.devices:
        names = [record.point.name for record in plant.host.records if record.point in device.points]
        assert names[:840] == [f"{device.name}.hourly_volume"] * 840
        assert names.count(f"{device.name}.daily_volume") == 35
        values = plant.host.values
        assert values[f"{device.name}.daily_volume"] == values[f"{device.name}.flow_yesterday"] > 1000
