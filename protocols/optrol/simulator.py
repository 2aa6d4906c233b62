"""Simulated remotes: each is a pump station, with any further words that its device names."""

import math
from collections.abc import Iterable
from datetime import datetime
from types import MappingProxyType

from protocols.errors import Refused
from protocols.optrol.addresses import field_of, fields_by_word, matrix_of, parse_unit
from protocols.optrol.codec import Word
from protocols.optrol.remote import Remotes, Unit
from protocols.optrol.settings import DeviceOptions, Layout
from protocols.optrol.simulated_station import Station
from protocols.optrol.wire import Wire
from protocols.simulation import Clock, Simulator
from protocols.specs import DeviceSpec, PointSpec, PortSpec

TOTALS_CHANNEL = 3


class SimulatedUnit(Unit):
    def __init__(self, device: DeviceSpec, layout: Layout, clock: Clock) -> None:
        self.station = Station(clock().timestamp(), parse_unit(device.address))
        self.plc_failed = False
        self._layout = layout
        self._clock = clock
        fields = fields_by_word(device.points, layout)
        matrix = matrix_of(DeviceOptions.read(device.options))
        writable = {word for word, kind in matrix.items() if kind.is_output}
        writable |= {word for word, parts in fields.items() if any(part.point.writable for part in parts)}
        self._held = dict.fromkeys(writable - self.station.outputs.keys(), 0)
        self._extra = {*fields, *matrix}
        self._words: dict[Word, int] = {}
        self.refresh()

    def refresh(self) -> None:
        now = self._clock().timestamp()
        self.station.advance(now)
        drifting = {word: round(2000 + 500 * math.sin(now / 20 + sum(word))) for word in self._extra}
        self._words = drifting | self.station.words() | self._held

    def words(self) -> Iterable[Word]:
        return sorted(self._words)

    def status(self) -> int:
        return self._layout.status_stale if self.plc_failed else 0

    def read(self, word: Word) -> tuple[int, int]:
        return (self.status(), self._words[word]) if word in self._words else (self._layout.status_no_point, 0)

    def write(self, word: Word, data: int) -> int:
        if word not in self._words:
            return self._layout.status_refused | self._layout.status_no_point
        outputs = self._held if word in self._held else self.station.outputs
        if self.plc_failed or word not in outputs:
            return self._layout.status_refused | self.status()
        outputs[word] = data
        return 0


class OptrolSimulator(Remotes, Simulator):
    scenarios = MappingProxyType(
        {
            "pump1_trip": "Pump 1 trips",
            "pump2_trip": "Pump 2 trips",
            "power_fail": "Mains power fails",
            "storm": "A storm floods the wet well",
            "plc_fail": "The remote loses its PLC",
            "restore": "Back to normal",
        }
    )
    units: dict[int, SimulatedUnit]

    def __init__(self, port: PortSpec, clock: Clock) -> None:
        wire = Wire(port)
        self.carrier = wire.carrier
        self.units = {parse_unit(device.address): SimulatedUnit(device, wire.options, clock) for device in port.devices}

    def answer(self, request: bytes, peer: str) -> bytes | None:
        for unit in self.units.values():
            unit.refresh()
        return super().answer(request, peer)

    def addressee(self, request: bytes) -> str | None:
        block = self.decode(request)
        return str(block.unit) if block else None

    def trigger(self, address: str, scenario: str) -> None:
        if scenario not in self.scenarios:
            super().trigger(address, scenario)
        if (unit := self.units.get(parse_unit(address))) is None:
            raise Refused(f"Unit {address} is not simulated on this line")
        unit.refresh()
        station = unit.station
        if scenario == "restore":
            station.tripped = [False, False]
            station.power_failed = station.storm = unit.plc_failed = False
        station.tripped[0] |= scenario == "pump1_trip"
        station.tripped[1] |= scenario == "pump2_trip"
        station.power_failed |= scenario == "power_fail"
        station.storm |= scenario == "storm"
        unit.plc_failed |= scenario == "plc_fail"

    def past(self, device: DeviceSpec, times: list[datetime]) -> Iterable[tuple[PointSpec, list[float]]]:
        if not times:
            return
        station = Station(times[0].timestamp(), parse_unit(device.address))
        history = []
        for moment in times:
            station.advance(moment.timestamp())
            history.append(station.words())
        for point in device.points:
            field = field_of(point, self.carrier.options)
            # Totals are left out: they would end far from where the live ones begin.
            if field.word in history[0] and field.word.channel != TOTALS_CHANNEL:
                yield point, [float(field.extract(words[field.word])) for words in history]
