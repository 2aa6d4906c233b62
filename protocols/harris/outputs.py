"""What a served RTU does when told to: arm and operate, setpoints, raise and lower."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from protocols.errors import Refused
from protocols.harris import messages as m
from protocols.harris.addresses import Placed
from protocols.harris.codes import Code, refusal
from protocols.harris.journal import Journal
from protocols.harris.ports import PortType
from protocols.host import Demand, Host

Arm = m.ControlArm | m.SetpointArm


class Outputs:
    def __init__(self, points: Sequence[Placed], host: Host, journal: Journal) -> None:
        self._host = host
        self._journal = journal
        self._points = {placed.output: placed for placed in points if placed.output and placed.point.writable}

    def check(self, arm: Arm) -> None:
        placed, demand = self._demand(arm)
        with _numbered(placed):
            self._host.check_write(placed.point, demand)

    def operate(self, arm: Arm, origin: str) -> None:
        placed, demand = self._demand(arm)
        with _numbered(placed):
            self._host.request_write(placed.point, demand, origin)

    def pulse(self, request: m.RaiseLower, origin: str, acted: Callable[[], None]) -> None:
        """All the points move or none does, as far as can be known beforehand. `acted` is called before any may."""
        moves = [
            (self._find(request.port, number, "raise/lower", PortType.RAISE_LOWER), pulse)
            for number, pulse in enumerate(request.pulses)
            if pulse
        ]
        for placed, pulse in moves:
            with _numbered(placed):
                self._host.check_write(placed.point, pulse)
        if not moves:
            return
        acted()
        with _numbered(moves[0][0]):
            self._host.request_all([(placed.point, pulse) for placed, pulse in moves], origin)
        for placed, pulse in moves:
            self._journal.pulse(placed.point, pulse, "from the master")

    def _demand(self, arm: Arm) -> tuple[Placed, Demand]:
        if isinstance(arm, m.SetpointArm):
            return self._find(arm.port, arm.point, "setpoint", PortType.SETPOINT), arm.value
        placed = self._find(arm.port, arm.point, "control", PortType.STATUS, PortType.STATUS63)
        return placed, arm.state != (placed.options.trip_state or 0)

    def _find(self, port: int, number: int, what: str, *kinds: PortType) -> Placed:
        placed = self._points.get((port, number))
        if placed is None or placed.kind not in kinds:
            raise refusal(Code.INVALID_POINT, f"There is no writable {what} point at {port}/{number}")
        return placed


@contextmanager
def _numbered(placed: Placed) -> Iterator[None]:
    """The manual has one code for a point that cannot be controlled, whatever the reason."""
    try:
        yield
    except Refused as refused:
        raise refusal(Code.INVALID_POINT, f"{placed.point.name}: {refused.message}") from None
