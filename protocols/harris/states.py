"""Follows an RTU's status points by exception, and dumps them all whenever that cannot be trusted."""

from collections.abc import Callable, Sequence

from protocols.driver import Next
from protocols.harris import messages as m
from protocols.harris.addresses import Placed, Slot
from protocols.harris.link import Link
from protocols.harris.messages import Status
from protocols.host import Host
from protocols.specs import PointSpec

Step = Callable[[], "Step | None"]


def offline_words(port: int) -> str:
    return f"The RTU reports its port {port} offline. Check that card and what feeds it."


class StateReader:
    """A cycle is a change check, then a change dump, a status dump or a port scan as the check calls for."""

    def __init__(self, link: Link, points: Sequence[Placed], host: Host, heard: Callable[[Status], None]) -> None:
        self._link = link
        self._points = {placed.slot: placed for placed in points}
        self._host = host
        self._heard = heard
        self.period = min((placed.point.period for placed in points), default=link.device.period)
        self.forget()

    def forget(self) -> None:
        """Changes may have been missed."""
        self._step: Step | None = None
        self._states: dict[Slot, int] = {}
        self._changes: tuple[m.Change, ...] = ()
        self._offline: set[int] = set()
        self._status = Status.OK
        self._count = 0
        self._dump_tried = False
        self._dumped_at: float | None = None

    def continue_from(self, earlier: "StateReader") -> None:
        """Knowing the states lets the changes that the RTU queued during an edit be read, and not dumped over."""
        if earlier._link.layout.ports != self._link.layout.ports:
            return
        self._states = earlier._states
        self._changes = earlier._changes
        self._offline = earlier._offline
        if earlier._step is None:  # Otherwise a change dump may have been lost, so the first cycle ends in a full dump.
            self._dumped_at = earlier._dumped_at

    def lost(self, points: Sequence[PointSpec]) -> None:
        """The scanner gave up on these points, which may be ours."""
        if not {point.id for point in points}.isdisjoint(placed.point.id for placed in self._points.values()):
            self.forget()

    def distrust(self) -> None:
        """End the next cycle with a status dump."""
        self._dumped_at = None

    def run(self) -> Next | None:
        """Make one exchange. After a failure, the next call makes the same one again."""
        self._step = (self._step or self._check)()
        return Next.CONTINUE if self._step else None

    def read(self, placed: Placed) -> bool | None:
        """A point's state as of now."""
        while self._step:
            self.run()
        while self.run():
            pass
        return None if placed.port in self._offline else self._value(placed, self._states[placed.slot])

    def _check(self) -> Step | None:
        reply = self._link.ask(m.ChangeCheck(), m.CheckReply)
        self._heard(reply.status)
        self._status = reply.status
        self._count = reply.changes
        self._dump_tried = False
        # With nothing known, what is queued is of any age, and would be shown as happening now.
        if reply.changes > m.MAX_CHANGES or not self._states:
            return self._dump_all
        return self._dump_changes if reply.changes else self._conclude()

    def _dump_changes(self) -> Step | None:
        request = m.ChangeDump(self._count)
        if self._dump_tried and self._link.last_sent != request:
            return self._dump_all  # an RTU repeats its changes only if asked again straight away
        self._dump_tried = True
        reply = self._link.ask(request, m.ChangeReply)
        self._status |= reply.status
        if Status.MESSAGE_FAIL in reply.status:
            return self._dump_all
        self._changes += reply.changes
        return self._conclude()

    def _conclude(self) -> Step | None:
        due = self._dumped_at is None or self._link.monotonic() - self._dumped_at >= self._link.options.status_dump_s
        # While the power-fail flag stays up, a further restart would go unseen.
        if due or Status.POWER_FAIL in self._status:
            return self._dump_all
        if Status.OFFLINE in self._status:
            return self._scan
        if self._offline:
            return self._dump_all
        self._publish_changes()
        self._publish()
        return None

    def _scan(self) -> Step | None:
        statuses = self._link.ask(m.PortScan(), m.ScanReply).statuses
        offline = {port for port in self._link.layout.status_ports if Status.OFFLINE in statuses[port]}
        if self._offline - offline:
            return self._dump_all
        self._offline = offline
        self._publish_changes()
        self._publish()
        return None

    def _dump_all(self) -> None:
        layout = self._link.layout
        # Whole ports: the dump empties their queues, and neither 32 nor 63 is a doubtful multiple of 6.
        request = m.StatusDump(tuple(layout.ports[port].size for port in layout.status_ports))
        ports = self._link.ask(request, m.StatusReply).ports
        offline = {port.port for port in ports if Status.OFFLINE in port.status}
        self._offline |= offline
        self._publish_changes()
        self._offline = offline
        self._states = {(port.port, number): state for port in ports for number, state in enumerate(port.values)}
        self._dumped_at = self._link.monotonic()
        self._publish()

    def _publish_changes(self) -> None:
        """One at a time and in order, so that a breaker that tripped and reclosed is seen to have."""
        changes = self._changes
        self._changes = ()
        for change in changes:
            self._states[change.port, change.point] = change.state
            placed = self._points.get((change.port, change.point))
            if placed and change.port not in self._offline:
                self._host.readings([placed.point], [self._value(placed, change.state)], period=self.period)

    def _publish(self) -> None:
        """Word that nothing else has changed is as good as a reading."""
        if live := [placed for placed in self._points.values() if placed.port not in self._offline]:
            values = [self._value(placed, self._states[placed.slot]) for placed in live]
            self._host.readings([placed.point for placed in live], values, period=self.period)
        for port in self._offline:
            if points := [placed.point for placed in self._points.values() if placed.port == port]:
                self._host.unreadable(points, offline_words(port))

    @staticmethod
    def _value(placed: Placed, state: int) -> bool:
        return bool(state) != placed.options.inverted
