"""The processor time of a first collection from 300 ROCs that answer at once: python -m bench.archives [LINES]

Each line has 30 ROCs. The time is that of all of Longline's processes, from the start of `serve` until every archive is
stored, and does not include the simulators'.
"""

import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from bench.measuring import Usage, scratch, verdict
from tests.stack import MANAGE, Stack
from tests.waiting import eventually, free_port

UNITS = range(1, 31)
TARGET_CPU_EACH = 90 / 300


class Field:
    def __init__(self, lines: int) -> None:
        self._ports = [free_port() for _ in range(lines)]
        self.devices = [f"gas.m{port}_{unit}" for port in self._ports for unit in UNITS]
        self._waiting = list(self.devices)

    def site(self) -> dict[str, Any]:
        return {"site": "gas", "ports": [_line(port) for port in self._ports]}

    @contextmanager
    def simulated(self, stack: Stack) -> Iterator[None]:
        addresses = [word for unit in UNITS for word in ("--address", f"{unit}/2")]
        with ExitStack() as stopping:
            for port in self._ports:
                command = [sys.executable, str(MANAGE), "simulate", "roc", "--url", f"listen://127.0.0.1:{port}"]
                command += ["--profile", "floboss", *addresses]
                simulator = subprocess.Popen(command, env=stack.environment, stdout=subprocess.DEVNULL)
                stopping.enter_context(simulator)
                stopping.callback(simulator.terminate)
            for port in self._ports:
                eventually(partial(_listening, port), 120)
            yield

    def collecting(self, stack: Stack) -> bool:
        while self._waiting and _collected(stack, self._waiting[-1]):
            self._waiting.pop()
        return bool(self._waiting)


def _listening(port: int) -> bool:
    with socket.socket() as caller:
        return caller.connect_ex(("127.0.0.1", port)) == 0


def _line(port: int) -> dict[str, Any]:
    devices = [{"name": f"m{port}_{unit}", "address": f"{unit}/2", "profile": "floboss"} for unit in UNITS]
    url = f"socket://127.0.0.1:{port}"
    return {"name": f"line{port}", "protocol": "roc", "url": url, "poll": 10, "devices": devices}


def _collected(stack: Stack, device: str) -> bool:
    """An archive's point turns good once it has been read to its end."""
    points = stack.get("points", device=device, search="ly_")["items"]
    archived = [point for point in points if ".hourly_" in point["ref"] or ".daily_" in point["ref"]]
    return bool(archived) and all(point["quality"] == "good" for point in archived)


def main() -> None:
    field = Field(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
    with scratch() as folder, Stack(folder) as stack:
        stack.import_site(field.site())
        stack.token()
        with field.simulated(stack):
            before = Usage(time.monotonic(), {}, 0)
            stack.start()
            while field.collecting(stack):
                time.sleep(1)
            time.sleep(1)
            after = Usage.of(stack.launcher.pid)
        hours = [stack.get(f"history/{each}.hourly_volume", start="2000-01-01T00:00:00Z") for each in field.devices]
        samples = int(stack.shell("from scada.history.usage import usage; print(usage().samples)"))
    assert all(839 <= len(each["times"]) <= 841 for each in hours)
    seconds = after.time - before.time
    cpu = after.cores_since(before) * seconds
    print(f"{len(field.devices)} ROCs, {samples:,} samples, in {seconds:.0f} s ({after.shares_since(before)})")
    print(f"{cpu:.1f} CPU s: {verdict(cpu < TARGET_CPU_EACH * len(field.devices))}")


if __name__ == "__main__":
    main()
