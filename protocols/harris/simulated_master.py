"""A simulated control centre: the real master, pointed at one of our slave ports."""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from threading import Event

from protocols.errors import LineError, ProtocolError
from protocols.harris.addresses import place_all
from protocols.harris.master import HarrisMaster
from protocols.harris.ports import PortType
from protocols.harris.settings import PortOptions
from protocols.host import Pulse
from protocols.line import Line
from protocols.scanner import Scanner
from protocols.specs import DeviceSpec, PointSpec, PortSpec, Role
from protocols.standalone import MemoryHost

log = logging.getLogger(__name__)

POLL_SECONDS = 2.0
FIRST_ROUND_AFTER = 2.0
ROUND_SECONDS = 60.0
FIRST_RETRY_AFTER = 3.0
FREEZE_MINUTES = 1
PULSE_UNITS = 5


@dataclass(slots=True)
class _Task:
    device: DeviceSpec
    run: Callable[[], object]
    due: float
    retry_after: float = FIRST_RETRY_AFTER


class ControlCentre:
    def __init__(self, port: PortSpec, line: Line, monotonic: Callable[[], float] = time.monotonic) -> None:
        devices = tuple(
            replace(
                device,
                period=POLL_SECONDS,
                points=tuple(replace(point, period=POLL_SECONDS) for point in device.points),
            )
            for device in port.devices
        )
        self.host = MemoryHost()
        self._wire = PortOptions.read(port.options)
        self._monotonic = monotonic
        self._master = HarrisMaster(replace(port, role=Role.MASTER, devices=devices, read_only=False), line, self.host)
        self._scanner = Scanner(self._master, monotonic)
        self._raised: set[int] = set()
        first = monotonic() + FIRST_ROUND_AFTER
        self._tasks = [_Task(device, run, first) for device in devices for run in self._round(device)]

    def run(self, stop: Event) -> None:
        while not stop.is_set():
            stop.wait(self.step())

    def step(self) -> float:
        """Do what is due, and give the seconds that may pass before the next step."""
        if self._scanner.wait() <= 0:
            self._scanner.step()
        for task in self._tasks:
            answering = self.host.contacts.get(task.device.name, False) is None
            if answering and task.due <= self._monotonic():
                self._attempt(task)
        return min(max(self._scanner.wait(), 0), 0.5)

    def _round(self, device: DeviceSpec) -> Iterator[Callable[[], object]]:
        yield partial(self._master.act, device, "time_sync", None)
        if self._wire.assumed_layouts:
            yield partial(self._master.act, device, "freeze_interval", FREEZE_MINUTES)
            for placed in place_all(device):
                if placed.kind is PortType.RAISE_LOWER and placed.point.writable:
                    yield partial(self._nudge, device, placed.point)

    def _nudge(self, device: DeviceSpec, point: PointSpec) -> None:
        """Up and down in turn, so that the plant stays where it is."""
        duration = PULSE_UNITS * self._wire.raise_lower_unit_ms
        self._master.pulse(device, point, Pulse("lower" if point.id in self._raised else "raise", duration))
        self._raised ^= {point.id}

    def _attempt(self, task: _Task) -> None:
        try:
            task.run()
        except LineError:
            raise
        except ProtocolError as fault:  # a plant that is still starting refuses controls
            log.debug("Simulated control centre: %s", fault.describe())
            task.due = self._monotonic() + task.retry_after
            task.retry_after = min(2 * task.retry_after, ROUND_SECONDS)
        else:
            task.due = self._monotonic() + ROUND_SECONDS
            task.retry_after = ROUND_SECONDS
