"""A simulated wet well with two pumps, laid out as the `pump_station` profile expects."""

import math

from protocols.optrol.codec import Word

LEAD_START, LAG_START, STOP, SPEED = (Word(2, point) for point in range(4))
CONTROL = Word(4, 0)
PUMP_BITS = (0x1, 0x2)
AUTO_BIT = 0x4

GALLONS_PER_FOOT = 500
DEPTH_FT = 15.0
HIGH_FLOAT_FT = 12.0
DRY_FT = 0.5
PUMP_GPM = 950
STORM_GPM = 1900
SPIN_UP_S = 1.5
LONGEST_STEP_S = 5.0
MOST_STEPS = 60


class Station:
    """In auto, the station sets and clears the same run contacts that an operator writes."""

    def __init__(self, now: float, seed: int = 0) -> None:
        self.outputs = {LEAD_START: 800, LAG_START: 950, STOP: 400, SPEED: 1000, CONTROL: AUTO_BIT | PUMP_BITS[0]}
        self.tripped = [False, False]
        self.power_failed = self.storm = False
        self.level = 7.0
        self._now = now
        self._seed = seed
        self._speeds = [1.0, 0.0]
        self._running = [True, False]
        self._lead = 0
        self._gallons = 1_250_000.0
        self._starts = 312

    def advance(self, now: float) -> None:
        elapsed = min(now - self._now, MOST_STEPS * LONGEST_STEP_S)
        self._now = now
        steps = math.ceil(elapsed / LONGEST_STEP_S)
        for _ in range(steps):
            self._step(elapsed / steps)

    def words(self) -> dict[Word, int]:
        flow = self._outflow()
        main = 22 + 14 * (flow / 1000) ** 2 + 0.3 * self._wave(11)
        amps = [speed**2 * (41 + 0.6 * self._wave(5 + pump)) for pump, speed in enumerate(self._speeds)]
        volts = 12.1 if self.power_failed else 13.6 + 0.03 * self._wave(29)
        discharge = main + 6 * max(self._speeds)
        analogs = (self.level * 100, flow, self._inflow(), discharge * 10, main * 10, *(a * 10 for a in amps))
        contacts = (*self._running, *self.tripped, self.level >= HIGH_FLOAT_FT)
        return {
            **{Word(1, point): round(value) for point, value in enumerate((*analogs, volts * 100))},
            **self.outputs,
            Word(3, 0): int(self._gallons / 100) & 0xFFFF,
            Word(3, 1): self._starts & 0xFFFF,
            Word(5, 0): sum(closed << contact for contact, closed in enumerate(contacts)),
            Word(5, 1): int(self.power_failed),
        }

    def _step(self, seconds: float) -> None:
        if self.outputs[CONTROL] & AUTO_BIT:
            self._sequence()
        for pump, bit in enumerate(PUMP_BITS):
            runs = bool(self.outputs[CONTROL] & bit) and not self.tripped[pump] and not self.power_failed
            self._starts += runs and not self._running[pump]
            self._running[pump] = runs
            wanted = min(self.outputs[SPEED] / 1000, 1) if runs else 0
            self._speeds[pump] += (wanted - self._speeds[pump]) * (1 - math.exp(-seconds / SPIN_UP_S))
        pumped = self._outflow() * seconds / 60
        self._gallons += pumped
        self.level = min(max(self.level + (self._inflow() * seconds / 60 - pumped) / GALLONS_PER_FOOT, 0), DEPTH_FT)

    def _sequence(self) -> None:
        level = self.level * 100
        both = sum(PUMP_BITS)
        if level <= self.outputs[STOP]:
            if self.outputs[CONTROL] & both:
                self._lead = 1 - self._lead
            self.outputs[CONTROL] &= ~both
        elif level >= self.outputs[LAG_START]:
            self.outputs[CONTROL] |= both
        elif level >= self.outputs[LEAD_START] and not any(self._running):
            self.outputs[CONTROL] |= PUMP_BITS[1 - self._lead if self.tripped[self._lead] else self._lead]

    def _inflow(self) -> float:
        return (STORM_GPM if self.storm else 400) + 90 * self._wave(86_400) + 25 * self._wave(47)

    def _outflow(self) -> float:
        # Two pumps share one main, so together they move less than twice as much.
        flow = PUMP_GPM * (sum(self._speeds) - 0.3 * min(self._speeds)) * (1 + 0.01 * self._wave(7))
        return flow * min(self.level / DRY_FT, 1)

    def _wave(self, period: float) -> float:
        return math.sin(2 * math.pi * self._now / period + self._seed)
