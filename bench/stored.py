"""Runs inside the product's shell: checks what was stored against what the devices served."""

import json

import numpy as np

from bench.slave import values
from scada.bus.groups import backlogs
from scada.bus.readings import now_ms
from scada.history.series import read
from scada.plant.catalog import catalog

MOST_DEVICES = 20
"""Spread evenly over all. Each of their values is checked."""


def report_backlog() -> None:
    print(backlogs()["recorder"].seconds)


def report(polls: list[int]) -> None:
    """`polls` is how many each device had answered."""
    plant, right, due = catalog(), 0, 0
    for device in range(0, len(polls), max(len(polls) // MOST_DEVICES, 1)):
        served = values(device, np.arange(1, polls[device] + 1))
        for register, point in enumerate(plant.devices_by_ref[f"bench.d{device}"].points):
            found = read(point, 0, now_ms()).values
            found = found[~np.isnan(found)][: len(served)]
            right += int((found == served[: len(found), register]).sum())
            due += len(served)
    print(json.dumps({"right": right, "due": due}))
