"""The simulators' process: a far end for each of the demo's ports, and the faults that are asked of them."""

import signal
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event, Thread
from typing import Any

from protocols.errors import Refused
from protocols.specs import PortSpec
from scada.bus.channels import Listener
from scada.demo import faults
from scada.demo.loading import pty_folder
from scada.demo.simulated_port import SimulatedPort
from scada.demo.simulator_client import CHANNEL, answer_next
from scada.launcher.valkey import await_redis
from scada.loops import repeat
from scada.plant.catalog import catalog


def _equipment(spec: PortSpec) -> object:
    """What a simulator stands for. Other edits leave it running, as they would real equipment."""
    return spec.protocol, spec.role, [replace(device, points=(), commands=(), period=0) for device in spec.devices]


class Simulators:
    """Keeps a far end for each of the demo's ports."""

    def __init__(self) -> None:
        self.ends: dict[int, SimulatedPort] = {}
        """By port id."""

    def run(self) -> None:
        pty_folder().mkdir(exist_ok=True)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            stop = Event()
            Thread(target=self._take_faults, args=[stop], daemon=True).start()
            repeat("Simulating the plant", self.follow, stop, 1.0)

    def _take_faults(self, stop: Event) -> None:
        await_redis(30)
        repeat("Taking faults", partial(answer_next, Listener(CHANNEL), self._obey), stop)

    def _obey(self, order: Mapping[str, Any]) -> Any:
        ends = {port_id: end for port_id, end in dict(self.ends).items() if end.simulation}
        if order["kind"] == "describe":
            return {port_id: faults.describe(end) for port_id, end in ends.items()}
        if (end := ends.get(order["port"])) is None:
            raise Refused("No device is simulated there")
        if order["kind"] == "fault":
            return faults.set_fault(end, order["device"], order["fault"], order["active"])
        if order["kind"] == "scenario":
            return faults.trigger(end, order["device"], order["scenario"])
        faults.put_right(end, order["device"])
        return None

    def follow(self) -> None:
        for port in catalog().ports.values():
            if port.spec is None or Path(port.url).parent != pty_folder():
                continue
            # A device that is taken off scan is still there.
            spec = replace(port.spec, devices=tuple(device.spec for device in port.devices if not device.problem))
            if (end := self.ends.get(port.id)) and _equipment(end.spec) != _equipment(spec):
                self.ends.pop(port.id).close()
            if port.id not in self.ends:
                self.ends[port.id] = SimulatedPort(spec)
