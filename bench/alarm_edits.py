"""What one edit costs the alarms process, which also calculates: python -m bench.alarm_edits [POINTS]

A fifth of the points have a rule, and a hundredth feed a calculation. The ports are switched off, so that polling adds
nothing. Each figure is processor time above the idle process's, and includes its reading of the edit into the catalog.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any

import django
import psutil

from bench.measuring import scratch
from tests.stack import Stack

PER_DEVICE = 100
EDITS = 4
APART = 2.0
"""Seconds."""


def site(count: int) -> dict[str, Any]:
    points: list[dict[str, Any]] = [{"name": f"r{at}", "address": f"holding:{at}"} for at in range(PER_DEVICE)]
    for point in points[::5]:
        point["alarms"] = [{"kind": "high", "limit": 60}]
    devices = [{"name": f"d{at}", "address": at % 100 + 1, "points": points} for at in range(count // PER_DEVICE)]
    port = {"protocol": "modbus", "enabled": False}
    ports = [
        {**port, "name": f"line{at}", "url": f"/dev/ttyBench{at}", "devices": devices[at : at + 100]}
        for at in range(0, len(devices), 100)
    ]
    memory = [{"name": f"twice_{each['name']}", "expression": f"2 * {each['name']}.r1"} for each in devices]
    return {"site": "bench", "ports": ports, "memory": memory}


def changing(row: Any, field: str, kind: Callable[[int], object]) -> Callable[[int], None]:
    def edit(number: int) -> None:
        setattr(row, field, kind(number + 2))
        row.save()

    return edit


def seconds_each(process: psutil.Process, edit: Callable[[int], None]) -> float:
    before = sum(process.cpu_times()[:2])
    for number in range(EDITS):
        edit(number)
        time.sleep(APART)
    return float(sum(process.cpu_times()[:2]) - before) / EDITS


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    with scratch() as folder, Stack(folder) as stack:
        stack.import_site(json.dumps(site(count)))
        stack.start()
        for name in ("DATABASE_URL", "REDIS_URL"):
            os.environ.pop(name, None)
        os.environ.update(stack.environment, DJANGO_SETTINGS_MODULE="scada.settings")
        django.setup()
        from scada.alarms.models import AlarmRule
        from scada.plant.models import Point

        points = Point.objects.filter(device__name="d0")
        edits = {
            "a label": changing(points.get(name="r0"), "label", str),
            "the scale of a point with a rule": changing(points.get(name="r5"), "scale", float),
            "the scale of a calculation's input": changing(points.get(name="r1"), "scale", float),
            "a rule's limit": changing(AlarmRule.objects.earliest("pk"), "limit", float),
        }
        process = stack.process("alarms")
        time.sleep(10)
        idle = seconds_each(process, lambda _: None)
        for what, edit in edits.items():
            print(f"{count:,} points, {what}: {(seconds_each(process, edit) - idle) * 1000:.0f} ms", flush=True)


if __name__ == "__main__":
    main()
