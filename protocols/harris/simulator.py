"""Simulated RTUs: the real slave, with a simulated substation where its host would be."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from itertools import count
from types import MappingProxyType
from typing import Any

from protocols.errors import Refused
from protocols.harris.addresses import Placed, Slot, place_all, rtu_address
from protocols.harris.framing import SIX_BITS
from protocols.harris.messages import MAX_CHANGES
from protocols.harris.ports import PortType
from protocols.harris.settings import DeviceOptions, SimulatorOptions
from protocols.harris.simulated_substation import FAN, TRANSFORMER_ALARM, Substation
from protocols.harris.slave import HarrisSlave
from protocols.host import Demand, Pulse, Sample
from protocols.line import Span
from protocols.simulation import Clock, Simulator
from protocols.specs import DeviceSpec, PointSpec, PortSpec, Role
from protocols.standalone import MemoryHost


def _fully_wired(device: DeviceSpec, ports: tuple[PortType, ...], ids: Iterator[int]) -> DeviceSpec:
    """An RTU with every point in use. The breakers that its master lists are wired as the master believes."""
    listed = {placed.slot: placed for placed in place_all(device)}
    taken = {placed.output for placed in listed.values() if placed.options.control}
    points = []
    for port, kind in enumerate(ports):
        for number in range(kind.size):
            address = f"{port}/{number}"
            known = listed.get((port, number))
            options = known.point.options if known and kind.is_status else {}
            writable = bool(options.get("control")) or (port, number) not in taken
            points.append(PointSpec(next(ids), address, address, writable=writable, sourced=True, options=options))
    return replace(device, points=tuple(points), commands=(), options={"ports": ports})


class _Field(MemoryHost):
    """Stands where the engine would: samples come from the substations, and controls act on them."""

    def __init__(self, port: PortSpec, clock: Clock) -> None:
        super().__init__(clock)
        self.substations: dict[int, Substation] = {}
        self._wiring: dict[int, tuple[int, Placed]] = {}
        for device in port.devices:
            address = rtu_address(device.address)
            points = place_all(device)
            status_ports = tuple(sorted({placed.port for placed in points if placed.kind.is_status}))
            self.substations[address] = Substation(status_ports, clock())
            self._wiring.update({placed.point.id: (address, placed) for placed in points})
        self._points = {(address, placed.slot): placed.point for address, placed in self._wiring.values()}
        self.slave = HarrisSlave(port, self)

    def sample(self, point: PointSpec) -> Sample:
        address, placed = self._wiring[point.id]
        substation = self.substations[address]
        return Sample(substation.value(placed.kind, placed.slot, self.now()), placed.port not in substation.offline)

    def request_write(self, point: PointSpec, demand: Demand, origin: str) -> None:
        address, placed = self._wiring[point.id]
        if isinstance(demand, Pulse):
            self.substations[address].move(placed.number, demand)
        elif placed.kind.is_status:
            self.switch(address, placed.slot, bool(demand))
        else:
            self.substations[address].setpoints[placed.number] = int(demand)

    def switch(self, address: int, slot: Slot, state: bool) -> None:
        self.substations[address].states[slot] = state
        self.slave.source_changed(self._points[address, slot], Sample(state, good=True))


class HarrisSimulator(Simulator):
    scenarios = MappingProxyType(
        {
            "trip": "Trip breaker 1",
            "reclose": "Trip and reclose breaker 2 between two polls",
            "transformer_alarm": "Raise the transformer alarm",
            "overflow": "Overflow the change queue",
            "port_offline": "Take port 0 offline",
            "power_fail": "Fail the power and restart",
            "restore": "Close breaker 1, clear the alarm and bring port 0 back",
        }
    )

    def __init__(self, port: PortSpec, options: Mapping[str, Any], clock: Clock) -> None:
        ports = SimulatorOptions.read(options).ports
        ids = count(1)
        devices = tuple(
            _fully_wired(device, ports or DeviceOptions.read(device.options).ports, ids) for device in port.devices
        )
        # Two like pulses in quick succession are two: Longline's master never retransmits one.
        wire = {**port.options, "assumed_layouts": True, "repeat_window_ms": 0}
        self.field = _Field(replace(port, role=Role.SLAVE, devices=devices, options=wire), clock)
        self.slave = self.field.slave
        self._clock = clock
        self._fans = dict.fromkeys(self.field.substations, False)

    def find(self, received: bytes) -> Span | None:
        return self.slave.find(received)

    def answer(self, request: bytes, peer: str) -> bytes | None:
        return self.slave.answer(request, peer)

    def dropped(self, data: bytes) -> None:
        self.slave.dropped(data)

    def addressee(self, request: bytes) -> str | None:
        address = request[0] & SIX_BITS
        return str(address) if address else None

    def tick(self) -> None:
        now = self._clock()
        for address, substation in self.field.substations.items():
            if (runs := substation.fan_runs(now)) != self._fans[address]:
                self._fans[address] = runs
                self._switch(address, FAN, runs)
        self.slave.tick()

    def trigger(self, address: str, scenario: str) -> None:
        number = rtu_address(address)
        if number not in self.slave.rtus:
            raise Refused(f"RTU {number} is not simulated on this line")
        match scenario:
            case "trip":
                self._switch(number, 0, False)
            case "reclose":
                self._switch(number, 1, False, True)
            case "transformer_alarm":
                self._switch(number, TRANSFORMER_ALARM, True)
            case "overflow":
                self._switch(number, FAN, *[not self._fans[number], self._fans[number]] * MAX_CHANGES)
            case "port_offline":
                self.field.substations[number].offline.add(0)
            case "power_fail":
                self.slave.rtus[number].inputs.restart()
            case "restore":
                self.field.substations[number].offline.clear()
                self._switch(number, 0, True)
                self._switch(number, TRANSFORMER_ALARM, False)
            case _:
                super().trigger(address, scenario)

    def past(self, device: DeviceSpec, times: list[datetime]) -> Iterable[tuple[PointSpec, list[float]]]:
        substation = self.field.substations[rtu_address(device.address)]
        for placed in place_all(device):
            if placed.kind.is_data or placed.kind.is_status:
                yield placed.point, [float(substation.value(placed.kind, placed.slot, time)) for time in times]

    def _switch(self, address: int, number: int, *states: bool) -> None:
        if (port := self.field.substations[address].breaker_port) is not None:
            for state in states:
                self.field.switch(address, (port, number), state)
