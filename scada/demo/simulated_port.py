"""The far end of one of the demo's ptys: simulated devices for our master, or a simulated master for our slave."""

from pathlib import Path
from threading import Event

from protocols.errors import LineError
from protocols.line import Line, LineSettings
from protocols.line.pty import Pty
from protocols.registry import driver_for
from protocols.simulation import Simulation, wall_clock
from protocols.specs import PortSpec, Role
from scada.loops import repeat_in_thread


class SimulatedPort:
    def __init__(self, spec: PortSpec) -> None:
        self.spec = spec
        self.simulation: Simulation | None = None
        """None where we are the slave."""
        self.unplugged = False
        """While set, the pty is gone, as an adapter's device is."""
        self.happened: dict[str, list[str]] = {}
        """By address, the scenarios that have not been put right."""
        self._stop = Event()
        self._line = Line(spec.line, self._plug_in)
        self._line.heartbeat = self._check_plug
        self._line.open()
        if spec.role is Role.MASTER:
            simulator = driver_for(spec.protocol).simulator(spec, {}, wall_clock)
            self.simulation = Simulation(self._line, simulator, paced=True)
        self._thread = repeat_in_thread(f"Simulating {spec.name}", self._play, self._stop, 0.5)

    def close(self) -> None:
        self._stop.set()
        self._thread.join(2)
        self._line.close()

    def _plug_in(self, settings: LineSettings) -> Pty:
        self._check_plug()
        return Pty(Path(settings.url))

    def _check_plug(self) -> None:
        if self.unplugged:
            self._line.close()
            raise LineError("It is unplugged")

    def _play(self) -> None:
        if self.simulation:
            self.simulation.run(self._stop)
            return
        if not self._line.is_open:
            self._line.open()
        driver_for(self.spec.protocol).simulate_master(self.spec, self._line, self._stop)
