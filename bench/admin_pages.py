"""Times admin's pages on a site of 10,000 points: python -m bench.admin_pages"""

import re
import time
from typing import Any

import httpx2
import psutil

from bench.measuring import scratch
from tests.stack import Stack

DEVICES, POINTS = 10, 1000


def site() -> dict[str, Any]:
    points = [{"name": f"p{number}", "address": f"holding:{number}"} for number in range(POINTS)]
    devices = [{"name": f"d{unit}", "address": unit, "points": [*map(dict, points)]} for unit in range(1, DEVICES + 1)]
    port = {"name": "bus", "protocol": "modbus", "url": "/dev/null", "enabled": False, "devices": devices}
    return {"site": "big", "ports": [port]}


def timed(client: httpx2.Client, web: psutil.Process, what: str, path: str, form: Any = None) -> None:
    """The web process's own time says more than the clock's on a busy machine."""
    started, used = time.perf_counter(), sum(web.cpu_times()[:2])
    response = client.post(path, data=form) if form else client.get(path)
    elapsed, used = time.perf_counter() - started, sum(web.cpu_times()[:2]) - used
    assert response.status_code == (302 if form else 200), re.findall(r'errorlist.*|class="problem".*', response.text)
    print(f"{what:32} {elapsed * 1000:6.0f} ms, of which CPU {used * 1000:5.0f}")


def main() -> None:
    with scratch() as folder, Stack(folder) as stack:
        stack.import_site(site())
        stack.start()
        headers = {"Authorization": f"Bearer {stack.token()}"}
        with httpx2.Client(base_url=f"{stack.url}/admin/", headers=headers, timeout=120, trust_env=False) as client:
            client.get("plant/point/1/change/")
            point = {"name": "p0", "address": "holding:0", "order": "ABCD", "scale": 2, "offset": 0, "deadband": 0}
            point.update({"alarms-TOTAL_FORMS": 0, "alarms-INITIAL_FORMS": 0})
            search = "autocomplete/?app_label=plant&model_name=point&field_name=source&term=d7.p99"
            for step in (
                ("List of points", "plant/point/"),
                ("Search of points", "plant/point/?q=d7.p99"),
                ("Autocomplete", search),
                ("A point's page", "plant/point/1/change/"),
                ("A device's page", "plant/device/1/change/"),
                ("A port's page", "plant/port/1/change/"),
                ("Saving a point", "plant/point/1/change/", point),
                ("Duplicating 1,000 points", "plant/device/1/duplicate/", {"name": "copy", "port": 1, "address": 99}),
                ("Asking to delete the site", "plant/site/1/delete/"),
                ("Deleting the site", "plant/site/1/delete/", {"post": "yes"}),
            ):
                timed(client, stack.process("web"), *step)


if __name__ == "__main__":
    main()
