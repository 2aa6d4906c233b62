"""What the web process costs, in its own processor time: python -m bench.web [quiet] [values]"""

import json
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import psutil

from bench.load import Load, polling
from bench.measuring import scratch
from bench.slave import REGISTERS
from tests.stack import Stack

DEVICES = 100
REFS = [f"bench.d{device}.r{register}" for device in range(DEVICES) for register in range(REGISTERS)]
SECONDS = 10
CLIENTS = 10
EDITS = 5
CONTROLS = 200
RELABEL = f"""
import time
from scada.plant.models import Point
point = Point.objects.get(device__name="d0", name="r0")
for number in range({EDITS}):
    point.label = f"Label {{number}}"
    point.save()
    time.sleep(2.5)
"""


def _cpu(web: psutil.Process, work: Callable[[], object]) -> tuple[float, float]:
    """The processor seconds that it used during the work, and the seconds that the work took."""
    began = time.monotonic()
    before = sum(web.cpu_times()[:2])
    work()
    return sum(web.cpu_times()[:2]) - before, time.monotonic() - began


def _share_at_rest(web: psutil.Process) -> float:
    used, seconds = _cpu(web, lambda: time.sleep(SECONDS))
    return used / seconds


def _quiet_site() -> dict[str, Any]:
    points = [{"name": f"r{register}", "address": f"holding:{register}"} for register in range(REGISTERS)]
    devices = [{"name": f"d{device}", "address": device + 1, "points": points} for device in range(DEVICES)]
    port = {"name": "bus", "protocol": "modbus", "url": "/dev/null", "enabled": False, "devices": devices}
    return {"site": "bench", "ports": [port], "memory": [{"name": "limit", "value": 0, "writable": True}]}


def quiet() -> None:
    """With 10,000 points that are not polled."""
    with scratch() as folder, Stack(folder) as stack, ExitStack() as sockets:
        stack.import_site(json.dumps(_quiet_site()))
        stack.start().await_point("bench.memory.limit")
        web = stack.process("web")
        memory = web.memory_full_info()
        print(f"No client: {_share_at_rest(web):.1%} of a core, {memory.uss / 2**20:.0f} MiB of its own")

        operating = 0.0
        for value in range(CONTROLS):
            chosen = stack.http().post("/api/v1/controls", json={"point": "bench.memory.limit", "value": value})
            path = f"/api/v1/controls/{chosen.json()['id']}/operate"
            operating += _cpu(web, lambda path=path: stack.http().post(path).raise_for_status())[0]
        print(f"Operate a memory point over HTTP: {operating / CONTROLS * 1000:.1f} CPU ms")

        for _ in range(CLIENTS):
            client = sockets.enter_context(stack.socket())
            client.send("subscribe", points=REFS)
            client.next("values")
        at_rest = _share_at_rest(web)
        print(f"{CLIENTS} clients of {len(REFS):,} points each, at rest: {at_rest:.1%} of a core")
        used, seconds = _cpu(web, lambda: stack.shell(RELABEL))
        print(f"Following one edited label, for all of them: {(used - at_rest * seconds) / EDITS * 1000:.0f} CPU ms")


def values() -> None:
    """One client takes all of 10,000 points that change five times a second."""
    with polling(Load(0.2, 0)) as (stack, _, _), stack.socket() as client:
        counts = []

        def read() -> None:
            end = time.monotonic() + SECONDS
            while time.monotonic() < end:
                counts.append(len(client.next("values")["values"]))

        client.send("subscribe", points=REFS)
        client.next("values")
        used, seconds = _cpu(stack.process("web"), read)
    print(
        f"{sum(counts) / seconds:,.0f} values a second to one client, in {len(counts) / seconds:.0f} messages: "
        f"{used / seconds:.1%} of a core, {used / sum(counts) * 1e6:.1f} µs a value"
    )


if __name__ == "__main__":
    for run in (quiet, values):
        if run.__name__ in sys.argv[1:] or not sys.argv[1:]:
            run()
