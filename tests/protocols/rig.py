"""Real masters, slaves and simulators, joined by real ptys."""

import time
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Thread

from protocols.line import Line, LineSettings, RespondingLoop
from protocols.line.pty import Pty
from protocols.registry import driver_for
from protocols.scanner import Scanner
from protocols.simulation import Simulation, wall_clock
from protocols.specs import DeviceSpec, PointSpec, PortSpec
from protocols.standalone import MemoryHost

_ids = count(1)


def point(name, address, **more):
    return PointSpec(next(_ids), name, address, **{"period": 0.01, **more})


def device(name, address, *points, **more):
    return DeviceSpec(next(_ids), name, address, points, **{"period": 0.01, **more})


def port(protocol, *devices, line=None, **more):
    given = {
        **driver_for(protocol).line_defaults,
        "url": "/dev/null",
        "timeout_ms": 500,
        "quiet_ms": 20,
        **(line or {}),
    }
    return PortSpec("port", protocol, LineSettings(**given), devices=devices, **{"period": 0.01, **more})


@dataclass
class Polling:
    """A master under its scanner, stepped by the test's own thread."""

    master: object
    scanner: Scanner
    host: MemoryHost
    line: Line
    traces: list = field(default_factory=list)

    @property
    def sent(self):
        return [trace.data for trace in self.traces if trace.sent]

    def until(self, condition, timeout=20):
        deadline = time.monotonic() + timeout
        while not condition():
            assert time.monotonic() < deadline, f"values {self.host.values}, bad {self.host.bad}"
            if (wait := self.scanner.wait()) > 0:
                time.sleep(min(wait, 0.05))
            else:
                self.scanner.step()


class Rig(ExitStack):
    """Each far end gives the URL that a master opens."""

    def background(self, run):
        stop = Event()
        thread = Thread(target=run, args=(stop,), daemon=True)
        thread.start()
        self.callback(thread.join)
        self.callback(stop.set)

    def pty(self):
        """Under a name of its own: the system reuses the number, and a port left open would find a stranger there."""
        pty = Pty(Path(self.enter_context(TemporaryDirectory()), "tty"))
        self.callback(pty.close)
        return pty

    def far_line(self, settings):
        pty = self.pty()
        line = Line(settings.model_copy(update={"url": pty.path, "echo": False}), lambda _: pty)
        line.open()
        self.callback(line.close)
        return line

    def simulate(self, spec, options=None, clock=wall_clock, paced=False):
        """Gives the simulation, with its `simulator` and `faults()`, and the URL."""
        line = self.far_line(spec.line)
        simulation = Simulation(line, driver_for(spec.protocol).simulator(spec, options or {}, clock), paced=paced)
        self.background(simulation.run)
        return simulation, line.settings.url

    def respond(self, responder, settings):
        """Run a slave, or any other responder."""
        loop = RespondingLoop(self.far_line(settings), responder)

        def run(stop):
            while not stop.is_set():
                loop.step(0.02)

        self.background(run)
        return loop.line.settings.url

    def poll(self, spec, url, host=None):
        spec = replace(spec, line=spec.line.model_copy(update={"url": url}))
        host, line = host or MemoryHost(), Line(spec.line)
        master = driver_for(spec.protocol).master(spec, line, host)
        polling = Polling(master, Scanner(master), host, line)
        line.tap = polling.traces.append
        line.open()
        self.callback(line.close)
        master.opened()
        return polling


def bit_errors(frame, width=8):
    """The frame with each of its bits wrong in turn."""
    for at, byte in enumerate(frame):
        for bit in range(width):
            yield frame[:at] + bytes([byte ^ 1 << bit]) + frame[at + 1 :]
