"""The RTM705 manual's timing example on a paced line: python -m bench.horner_scan

16 panels, 250 bits, 250 words, 19,200 baud; 10 ms after a broadcast, and 4 ms before each reply.
"""

import statistics
import sys
import time

from bench.measuring import FORK
from protocols.horner.driver import DRIVER
from protocols.host import Sample
from protocols.line import Line, LineSettings
from protocols.line.pty import Pty
from protocols.scanner import Scanner
from protocols.simulation import Simulation, wall_clock
from protocols.specs import DeviceSpec, PointSpec, PortSpec
from protocols.standalone import MemoryHost

TARGET_MS = 680
MANUAL_MS = 1090
PANELS = 16
SCANS = 15


def example(url: str) -> PortSpec:
    references = [f"%{kind}{number}" for kind in "MR" for number in range(1, 251)]
    table = tuple(PointSpec(1000 + at, name, name, sourced=True) for at, name in enumerate(references))
    panels = [
        DeviceSpec(number, f"panel{number}", str(number), (PointSpec(number, f"screen{number}", "screen"),))
        for number in range(1, PANELS + 1)
    ]
    devices = (DeviceSpec(0, "tables", "global", table), *panels)
    line = LineSettings(url=url, baud=19200)
    return PortSpec("bench", "horner", line, devices=devices, period=0, options={"turnaround_ms": 10})


def main() -> int:
    pty, stop, host = Pty(), FORK.Event(), MemoryHost()
    port = example(pty.path)
    host.samples = {point.name: Sample(1, good=True) for _, point in port.points()}
    simulation = Simulation(Line(port.line, lambda _: pty), DRIVER.simulator(port, {}, wall_clock), paced=True)
    far_end, line, times = FORK.Process(target=simulation.run, args=(stop,)), Line(port.line), []
    line.open()
    far_end.start()
    try:
        scanner = Scanner(DRIVER.master(port, line, host))
        for scan in range(SCANS):
            began = time.monotonic()
            while scanner.scans == scan:
                if (wait := scanner.wait()) > 0:
                    time.sleep(wait)
                scanner.step()
            times.append(1000 * (time.monotonic() - began))
    finally:
        stop.set()
        far_end.join()
        line.close()
    median, faulted = statistics.median(times), [name for name, fault in host.contacts.items() if fault]
    print(f"Scan: {median:.0f} ms, the median of {SCANS} (target {TARGET_MS}, manual {MANUAL_MS})")
    print(f"Slowest: {max(times):.0f} ms. Polls answered: {line.counters.frames_received} of {SCANS * PANELS}")
    return 0 if median <= TARGET_MS and not faulted else 1


if __name__ == "__main__":
    sys.exit(main())
