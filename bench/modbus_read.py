"""How cheaply the Modbus master reads, and how full it keeps a slow line: python bench/modbus_read.py"""

import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from protocols.line import Line, LineSettings
from protocols.line.pty import Pty
from protocols.modbus.driver import DRIVER
from protocols.scanner import Scanner
from protocols.simulation import Simulation, wall_clock
from protocols.specs import DeviceSpec, PointSpec, PortSpec
from protocols.standalone import MemoryHost
from protocols.values import Value

FORK = get_context("fork")
"""The simulator gets a process of its own: a real device does not share our interpreter lock."""
REGISTERS = 100
EXCHANGE_CHARACTERS = 8 + 5 + 2 * REGISTERS + 2 * 3.5


class CountingHost(MemoryHost):
    """Storing values is the engine's cost, not the driver's."""

    replies = 0

    def readings(
        self, points: Sequence[PointSpec], values: Sequence[Value] | NDArray[Any], *, period: float | None = None
    ) -> None:
        self.replies += 1


def read(replies: int, *, paced: bool) -> tuple[float, float]:
    """Seconds of wall time, and of the master's processor time, for each reply."""
    pty, stop, host = Pty(), FORK.Event(), CountingHost()
    points = tuple(PointSpec(number, f"r{number}", f"holding:{number}", period=0) for number in range(REGISTERS))
    settings = LineSettings(url=pty.path, baud=9600 if paced else 4_000_000)
    port = PortSpec("bench", "modbus", settings, devices=(DeviceSpec(1, "meter", "1", points),))
    if not paced:
        port = replace(port, options={"frame_gap_ms": 0})
    simulator = DRIVER.simulator(port, {"turnaround_ms": 3500 * settings.char_time * paced}, wall_clock)
    far_end = FORK.Process(target=Simulation(Line(settings, lambda _: pty), simulator, paced=paced).run, args=(stop,))
    line = Line(settings)
    line.open()
    far_end.start()
    try:
        scanner = Scanner(DRIVER.master(port, line, host))
        began, worked = time.monotonic(), time.thread_time()
        while host.replies < replies:
            if (wait := scanner.wait()) > 0:
                time.sleep(wait)
            scanner.step()
        return (time.monotonic() - began) / replies, (time.thread_time() - worked) / replies
    finally:
        stop.set()
        far_end.join()
        line.close()


def main() -> None:
    wall, processor = read(5000, paced=False)
    print(f"Unpaced: {1 / wall:.0f} replies a second; 500 a second take {500 * processor:.1%} of a core")
    wall, _ = read(25, paced=True)
    print(f"9,600 baud: {EXCHANGE_CHARACTERS * 10 / 9600 / wall:.1%} of the wire's limit")


if __name__ == "__main__":
    main()
