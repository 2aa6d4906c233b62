from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from redis import RedisError

from scada.accounts.access import Role, access_of
from scada.demo.api import simulated
from scada.demo.faults import DEVICE_FAULTS, LINE_FAULTS
from scada.demo.simulator_client import SimulatorsDown
from scada.queries.failures import explain
from scada.queries.points import about

KEY_VALUES = 3


def faults(request: HttpRequest) -> HttpResponse:
    if not (access := access_of(request)).anywhere(Role.ENGINEER):
        raise PermissionDenied("Causing faults needs the engineer role.")
    try:
        found = simulated(access)
        problem = ""
    except (SimulatorsDown, RedisError) as error:
        found, problem = [], f"{explain(error)[1]} Load the page again in a moment."
    ports = [
        {
            "port": port,
            "scenarios": state["scenarios"],
            "devices": [
                (device, [point for point in device.points if point.key][:KEY_VALUES])
                for device in port.devices
                if device.name in state["devices"]
            ],
        }
        for port, state in found
    ]
    context = {
        "ports": ports,
        "problem": problem,
        "line_faults": LINE_FAULTS,
        "device_faults": DEVICE_FAULTS,
        "points": [about(point) for each in ports for _, points in each["devices"] for point in points],
    }
    return render(request, "demo/faults.html", context)
