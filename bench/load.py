"""One run of either product under a load of changing points and clients."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bench import clients, fuxa
from bench.measuring import Usage, scratch, spread
from bench.slave import REGISTERS, Slave
from tests.stack import Stack
from tests.waiting import eventually

WARM_UP = 5.0


@dataclass(frozen=True)
class Load:
    period: float
    clients: int
    points: int = 10_000
    links: int = 100
    seconds: float = 20.0


@dataclass
class Result:
    polled: float
    """Values a second, as is `stored`."""
    stored: float
    cores: float
    shares: str
    memory: tuple[float, float]
    delivered: float
    latencies: Any
    wrong: int
    started: float = 0.0
    """Seconds from the command to the first poll of every device."""
    behind: float = 0.0
    """Seconds of readings that the recorder had yet to store at the end."""
    remarks: list[str] = field(default_factory=list)

    @property
    def cpu_per_100k(self) -> float:
        return self.cores / self.stored * 100_000 if self.stored else float("inf")

    @property
    def p99(self) -> float:
        return float(np.percentile(self.latencies, 99))

    def __str__(self) -> str:
        lines = [
            f"polled {self.polled:,.0f}/s, stored {self.stored:,.0f}/s",
            f"PSS {self.memory[0]:.0f} MiB at the start, {self.memory[1]:.0f} at the end",
            f"CPU {self.cores:.1%} of a core ({self.shares})",
            f"delivered {self.delivered:.2%}, {self.wrong} wrong, {spread(self.latencies)}",
        ]
        return "\n    ".join(lines + self.remarks)


def site_for(slave: Slave, period: float) -> dict[str, Any]:
    points = [{"name": f"r{register}", "address": f"holding:{register}"} for register in range(REGISTERS)]
    ports = [
        {
            "name": f"link{link}",
            "protocol": "modbus",
            "url": f"socket://127.0.0.1:{port}",
            "poll": period,
            "options": {"framing": "tcp"},
            "devices": [
                {"name": f"d{link * slave.units + unit}", "address": unit + 1, "points": points}
                for unit in range(slave.units)
            ],
        }
        for link, port in enumerate(slave.ports)
    ]
    return {"site": "bench", "ports": ports}


@contextmanager
def polling(load: Load, more_ports: Sequence[dict[str, Any]] = ()) -> Iterator[tuple[Stack, Slave, float]]:
    """Longline at work on the load's points, and the seconds from its start to its first poll of every device."""
    with (
        Slave(load.links, load.points // REGISTERS // load.links).running() as slave,
        scratch() as folder,
        Stack(folder) as stack,
    ):
        site = site_for(slave, load.period)
        site["ports"] += more_ports
        stack.import_site(json.dumps(site))
        stack.token()
        began = time.monotonic()
        stack.start(wait=False)
        eventually(slave.polls.all, 300, lambda: stack.log)
        started = time.monotonic() - began
        eventually(stack.healthy, 120, lambda: stack.log)
        yield stack, slave, started


def _measure(load: Load, slave: Slave, watching: clients.Clients, pid: int, count: Callable[[], int]) -> Result:
    eventually(watching.all_served, 300)
    time.sleep(WARM_UP)
    stored_before, polls_before, before = count(), slave.polls.sum(), Usage.of(pid)
    time.sleep(load.seconds)
    polls, after = slave.polls.sum() - polls_before, Usage.of(pid)
    seconds, stored_now = after.time - before.time, count()
    time.sleep(3)
    return Result(
        polls * REGISTERS / seconds,
        (stored_now - stored_before) / seconds,
        after.cores_since(before),
        after.shares_since(before),
        (before.pss_mib, after.pss_mib),
        *watching.outcome(before.time, after.time),
        int(watching.wrong[0]),
    )


def run_longline(load: Load) -> Result:
    with polling(load) as (stack, slave, started):
        url, headers = f"ws://127.0.0.1:{stack.port}/ws/live", {"Authorization": f"Bearer {stack.token()}"}
        with clients.Clients(slave, load.clients).running(url, clients.talk_to_longline, headers) as watching:
            result = _measure(load, slave, watching, stack.launcher.pid, lambda: 0)
        polls = slave.polls.tolist()
        behind = float(stack.shell("from bench.stored import report_backlog; report_backlog()"))
        slave.silent[0] = True
        found = json.loads(stack.shell(f"from bench.stored import report; report({polls})"))
    result.started, result.behind = started, behind
    result.stored = result.polled * (found["right"] / found["due"])
    result.remarks.append(
        f"{found['right']:,} of {found['due']:,} polled values read back right from history; "
        f"recorder {behind:.1f} s behind at the end; polling {started:.1f} s after the start"
    )
    return result


def run_fuxa(load: Load, *, history: bool, fsync: bool = True) -> Result:
    with (
        Slave(load.points // REGISTERS).running() as slave,
        scratch() as folder,
        fuxa.running(folder, fsync=fsync) as peer,
    ):
        peer.poll(slave.ports, REGISTERS, load.period, history=history)
        eventually(lambda: slave.polls.min() >= 3, 600)  # Its first poll only fills its tag map.
        url = f"ws://127.0.0.1:{peer.port}/socket.io/?EIO=4&transport=websocket"
        with clients.Clients(slave, load.clients).running(url, clients.talk_to_fuxa, {}) as watching:
            return _measure(load, slave, watching, peer.process.pid, peer.stored)
