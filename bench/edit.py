"""What saving one point costs the running product, and how soon it starts: python -m bench.edit [POINTS ...]

The plant has 100 ports, an alarm on one point in a hundred, a calculated point, and a client that watches 100 points.
Its devices are polled once, at the start, so that polling does not drown what is measured. One more port is polled
each second, which keeps the recorder and the alarms at work.
"""

import json
import sys
import time
from dataclasses import dataclass
from html.parser import HTMLParser
from typing import Any

from bench.load import site_for
from bench.measuring import Usage, scratch, verdict
from bench.probe import Probe
from bench.slave import REGISTERS, Slave
from tests.stack import Stack
from tests.waiting import eventually

LINKS = 100
SAVES = 6
APART = 2.0
TARGET_CPU = 1.0
TARGET_START = 10.0


class _Form(HTMLParser):
    """The fields that a browser would send for an admin form that nobody has touched."""

    def __init__(self, page: str) -> None:
        super().__init__()
        self.fields: dict[str, str] = {}
        self._select = ""
        self.feed(page)

    def handle_starttag(self, tag: str, attributes: list[tuple[str, str | None]]) -> None:
        given = dict(attributes)
        name = given.get("name") or ""
        if tag == "select":
            self._select = name
        elif tag == "option" and "selected" in given:
            self.fields[self._select] = given.get("value") or ""
        elif tag == "input" and given.get("type") == "checkbox":
            if "checked" in given:
                self.fields[name] = "on"
        elif tag == "input" and name and given.get("type") != "submit":
            self.fields[name] = given.get("value") or ""


def form_of(stack: Stack, point_id: object) -> dict[str, str]:
    return _Form(stack.http().get(f"/admin/plant/point/{point_id}/change/").raise_for_status().text).fields


def relabel(stack: Stack, point_id: object, label: str, form: dict[str, str] | None = None) -> None:
    fields = {**(form or form_of(stack, point_id)), "label": label}
    response = stack.http().post(f"/admin/plant/point/{point_id}/change/", data=fields)
    assert response.status_code == 302, response.text


@dataclass
class Figures:
    started: float
    start_cpu: float
    cpu: dict[str, float]
    """Seconds for each save, by process."""
    memory: tuple[float, float]

    @property
    def total(self) -> float:
        return sum(self.cpu.values())

    def __str__(self) -> str:
        shares = ", ".join(f"{name} {cpu * 1000:.0f}" for name, cpu in self.cpu.items() if cpu > 0.002)
        return (
            f"  Every device polled {self.started:.1f} s after the command, for {self.start_cpu:.1f} s of CPU\n"
            f"  A save takes {self.total * 1000:.0f} ms of CPU ({shares})\n"
            f"  PSS {self.memory[0]:.0f} MiB before the saves, and {self.memory[1]:.0f} after"
        )


def _site(slave: Slave, probe: Probe) -> dict[str, Any]:
    site = site_for(slave, 3600.0)
    site["ports"][0]["devices"][0]["points"][1]["alarms"] = [{"kind": "high", "limit": 5000}]  # All share this list.
    site["ports"].append({**probe.port(), "poll": 1})
    site["memory"] = [{"name": "sum", "expression": "d0.r1 + probe.level"}]
    return site


def measure(points: int) -> Figures:
    with (
        Slave(LINKS, points // REGISTERS // LINKS).running() as slave,
        Probe().running() as probe,
        scratch() as folder,
        Stack(folder) as stack,
    ):
        stack.import_site(json.dumps(_site(slave, probe)))
        query = f"Point.objects.filter(name='r1').values_list('pk', flat=True)[: {SAVES * slave.units} : {slave.units}]"
        ids = stack.shell(f"from scada.plant.models import Point; print(*{query})").split()
        stack.token()
        stack.start().stop()  # The very first start also makes each port's statistics.
        slave.polls[:] = 0
        began = time.monotonic()
        stack.start(wait=False)
        eventually(slave.polls.all, 300, lambda: stack.log)
        started = time.monotonic() - began
        start_cpu = sum(Usage.of(stack.launcher.pid).cpu.values())
        eventually(stack.healthy, 120, lambda: stack.log)
        with stack.socket() as client:
            client.send("subscribe", points=[f"bench.d0.r{register}" for register in range(REGISTERS)])
            forms = {point_id: form_of(stack, point_id) for point_id in ids}
            time.sleep(5)
            idle = Usage.of(stack.launcher.pid)
            time.sleep(SAVES * APART)
            before = Usage.of(stack.launcher.pid)
            for point_id, form in forms.items():
                relabel(stack, point_id, "Renamed", form)
                time.sleep(APART)
            after = Usage.of(stack.launcher.pid)
        assert "Traceback" not in stack.log, stack.log
    longer = (after.time - before.time) / (before.time - idle.time)
    cpu = {}
    for name in idle.cpu.keys() & after.cpu.keys():
        anyway = (before.cpu[name] - idle.cpu[name]) * longer
        cpu[name.rpartition(" ")[0]] = (after.cpu[name] - before.cpu[name] - anyway) / SAVES
    return Figures(started, start_cpu, cpu, (before.pss_mib, after.pss_mib))


def main() -> None:
    figures = []
    for points in [int(given) for given in sys.argv[1:]] or [10_000, 100_000]:
        print(f"{points:,} points", flush=True)
        figures.append(measure(points))
        print(figures[-1], flush=True)
    large = figures[-1]
    growth = large.memory[1] / large.memory[0] - 1
    print(f"Polling within {TARGET_START:g} s: {verdict(large.started <= TARGET_START)}")
    print(f"A save under {TARGET_CPU:g} s of CPU: {verdict(large.total < TARGET_CPU)}")
    print(f"Memory after the saves, {growth:+.1%}: {verdict(growth <= 0.1)}")
    if len(figures) > 1:
        ratio = large.total / figures[0].total
        print(f"A save costs {ratio:.1f} times as much in the larger plant: {verdict(ratio <= 2)}")


if __name__ == "__main__":
    main()
