"""The plant behind a simulated RTU. Raw values suit the `substation` profile."""

import math
from datetime import datetime

from protocols.harris.addresses import Slot
from protocols.harris.ports import PortType
from protocols.host import Pulse

BREAKERS = 4
TRANSFORMER_ALARM, FAN = 5, 7
"""Status points. Those below `BREAKERS` are breakers, closed at first."""
BUS_VOLTS, FREQUENCY, FIRST_FEEDER, OIL_TEMPERATURE, SETPOINT_FEEDBACK = 6, 7, 8, 12, 13
"""Analog points. Those below `BUS_VOLTS` are generating units, each moved by the raise/lower point of its number."""

UNIT_COUNTS_PER_SECOND = 50
UNIT_MAXIMUM = 1500
FAN_SECONDS = 45


class Substation:
    """Every port of a type shows the same plant, except that each status port has its own contacts."""

    def __init__(self, status_ports: tuple[int, ...], started: datetime) -> None:
        self.states: dict[Slot, bool] = {(port, number): True for port in status_ports for number in range(BREAKERS)}
        self.breaker_port = status_ports[0] if status_ports else None
        self.offline: set[int] = set()
        self.setpoints = {0: 1380}
        self._units = [820.0, 640.0, 500.0, 450.0, 400.0, 350.0]
        self._started = started

    def move(self, unit: int, pulse: Pulse) -> None:
        counts = UNIT_COUNTS_PER_SECOND * pulse.duration_ms / 1000 * (1 if pulse.direction == "raise" else -1)
        self._units[unit] = min(max(self._units[unit] + counts, 0), UNIT_MAXIMUM)

    def fan_runs(self, now: datetime) -> bool:
        return (now - self._started).total_seconds() // FAN_SECONDS % 2 == 1

    def value(self, kind: PortType, slot: Slot, now: datetime) -> int:
        if kind.is_status:
            return self.states.get(slot, False)
        seconds = now.timestamp()
        number = slot[1]
        if kind.is_accumulator:
            return int(seconds / (1 + number / 4)) % (1 << kind.bits)
        return min(max(round(self._analog(number, seconds)), kind.limits[0]), kind.limits[1])

    def _analog(self, number: int, seconds: float) -> float:
        ripple = 0.6 * math.sin(seconds * 1.3 + number) + 0.4 * math.sin(seconds / 7 + 2 * number)
        day = math.sin(seconds * math.tau / 86_400)
        if number < BUS_VOLTS:
            return max(self._units[number] + 2 * ripple, 0)
        if FIRST_FEEDER <= number < FIRST_FEEDER + BREAKERS:
            feeder = number - FIRST_FEEDER
            closed = self.breaker_port is None or self.states[self.breaker_port, feeder]
            return closed * (240 + 45 * feeder + 60 * day + 8 * ripple)
        if SETPOINT_FEEDBACK <= number < SETPOINT_FEEDBACK + PortType.SETPOINT.size:
            return self.setpoints.get(number - SETPOINT_FEEDBACK, 0)
        named = {
            BUS_VOLTS: self.setpoints[0] + 4 * ripple,
            FREQUENCY: 18 * ripple,
            OIL_TEMPERATURE: 580 + 70 * day + 2 * ripple,
        }
        return named.get(number, 20 * number + 10 * ripple)
