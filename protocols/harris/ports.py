"""The kinds of port in an RTU. A "port" here is one of its I/O cards, not a serial port."""

from enum import StrEnum

MAX_PORTS = 7
CONTROL_POINTS = 32
"""A control names its point in five bits, so the upper half of a 63-point port has no outputs."""


class PortType(StrEnum):
    STATUS = "status"
    STATUS63 = "status63"
    ANALOG = "analog"
    RAISE_LOWER = "raise_lower"
    ACCUMULATOR12 = "accumulator12"
    ACCUMULATOR24 = "accumulator24"
    ACCUMULATOR32 = "accumulator32"
    SETPOINT = "setpoint"
    UNUSED = "unused"

    @property
    def size(self) -> int:
        """How many points it has."""
        return _SHAPES[self][0]

    @property
    def bits(self) -> int:
        return _SHAPES[self][1]

    @property
    def words(self) -> int:
        """The 12-bit words that one value takes on the wire."""
        return -(-self.bits // 12)

    @property
    def limits(self) -> tuple[int, int]:
        return (-2048, 2047) if self is PortType.ANALOG else (0, (1 << self.bits) - 1)

    @property
    def is_status(self) -> bool:
        return self in (PortType.STATUS, PortType.STATUS63)

    @property
    def is_accumulator(self) -> bool:
        return self.startswith("accumulator")

    @property
    def is_data(self) -> bool:
        """A data dump reads it."""
        return self is PortType.ANALOG or self.is_accumulator


_SHAPES = {
    PortType.STATUS: (32, 1),
    PortType.STATUS63: (63, 1),
    PortType.ANALOG: (63, 12),
    PortType.RAISE_LOWER: (6, 0),
    PortType.ACCUMULATOR12: (63, 12),
    PortType.ACCUMULATOR24: (31, 24),
    PortType.ACCUMULATOR32: (31, 32),
    PortType.SETPOINT: (16, 12),
    PortType.UNUSED: (0, 0),
}
