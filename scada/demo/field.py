"""The far end of each of the demo's ptys: simulated devices for our masters, and simulated masters for our slaves."""

import signal
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from threading import Event

from protocols.line import Line
from protocols.line.pty import Pty
from protocols.registry import driver_for
from protocols.simulation import Simulation, wall_clock
from protocols.specs import PortSpec, Role
from scada.demo.loading import pty_folder
from scada.loops import repeat, repeat_in_thread
from scada.plant.catalog import catalog


class FarEnd:
    def __init__(self, spec: PortSpec) -> None:
        self.spec = spec
        self.simulation: Simulation | None = None
        """None where we are the slave."""
        self._stop = Event()
        self._pty = Pty(Path(spec.line.url))
        self._line = Line(spec.line, lambda _: self._pty)
        if spec.role is Role.MASTER:
            simulator = driver_for(spec.protocol).simulator(spec, {}, wall_clock)
            self.simulation = Simulation(self._line, simulator, paced=True)
        self._thread = repeat_in_thread(f"Simulating {spec.name}", self._play, self._stop, 0.5)

    def close(self) -> None:
        self._stop.set()
        self._thread.join(2)
        self._pty.close()

    def _play(self) -> None:
        if self.simulation:
            self.simulation.run(self._stop)
            return
        if not self._line.is_open:
            self._line.open()
        driver_for(self.spec.protocol).simulate_master(self.spec, self._line, self._stop)


def _equipment(spec: PortSpec) -> object:
    """What a simulator stands for. Other edits leave it running, as they would real equipment."""
    return spec.protocol, spec.role, [replace(device, points=(), commands=(), period=0) for device in spec.devices]


class Field:
    """Keeps a far end for each of the demo's ports."""

    def __init__(self) -> None:
        self.ends: dict[int, FarEnd] = {}
        """By port id."""

    def run(self) -> None:
        pty_folder().mkdir(exist_ok=True)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            repeat("Simulating the plant", self._follow, Event(), 1.0)

    def _follow(self) -> None:
        for port in catalog().ports.values():
            if port.spec is None or Path(port.url).parent != pty_folder():
                continue
            # A device that is taken off scan is still there.
            spec = replace(port.spec, devices=tuple(device.spec for device in port.devices if not device.problem))
            if (end := self.ends.get(port.id)) and _equipment(end.spec) != _equipment(spec):
                self.ends.pop(port.id).close()
            if port.id not in self.ends:
                self.ends[port.id] = FarEnd(spec)
