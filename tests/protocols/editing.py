"""A master on a line in memory, which a test can edit and restart as the engine would."""

from collections import deque
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from protocols.errors import Refused
from protocols.line import Line
from protocols.line.transport import Transport
from protocols.registry import driver_for
from protocols.standalone import MemoryHost

INSTANT = {"timeout_ms": 10, "quiet_ms": 0, "baud": 19200}


class WatchfulHost(MemoryHost):
    """On a clock of its own. It also lists readings, bad marks and drifts, in order."""

    def __init__(self):
        super().__init__(lambda: datetime(2026, 6, 1, 12, tzinfo=UTC) + timedelta(seconds=self.seconds))
        self.seconds = 0.0
        self.told = []
        self.drifts = []

    def readings(self, points, values, *, period=None):
        super().readings(points, values, period=period)
        self.told += [(point.name, self.values[point.name]) for point in points]

    def unreadable(self, points, reason, *, blank=False):
        super().unreadable(points, reason, blank=blank)
        self.told += [(point.name, "bad") for point in points]

    def drifted(self, device, point):
        self.drifts.append(point.name)

    def history(self, name):
        return [value for told, value in self.told if told == name]


class Answering(Transport):
    def __init__(self, answer):
        self.answer = answer
        self.sent = []
        self._replies = deque()

    def write(self, data):
        self.sent.append(data)
        if reply := self.answer(data):
            self._replies.append(reply)

    def read(self, timeout):
        return self._replies.popleft() if self._replies else b""

    def close(self):
        pass


class Edited:
    """`answer` gives the far end's reply to each frame, or None."""

    def __init__(self, spec, answer):
        self.spec = spec
        self.host = WatchfulHost()
        self.wire = Answering(answer)
        self.line = Line(spec.line, lambda _: self.wire)
        self.line.open()
        self.restart()

    def restart(self, **changes):
        """A new process, which has only what was stored. `changes` are to the first device."""
        self._build(changes)
        self.master.opened()

    def edit(self, **changes):
        """The same process. What was stored may not have reached the database yet, so it is taken away."""
        earlier = self.master
        self.host.states.clear()
        self._build(changes)
        if not self.master.continue_from(earlier):
            earlier.closing()
            self.master.opened()

    def _build(self, changes):
        self.spec = with_first_device(self.spec, **changes)
        self.master = driver_for(self.spec.protocol).master(self.spec, self.line, self.host)
        self.polls = self.master.polls()

    def write(self, name, value):
        self.master.write(*next(found for found in self.spec.points() if found[1].name == name), value)

    def run(self, name):
        """Run the poll whose name begins so, to its end."""
        poll = next(poll for poll in self.polls if poll.name.startswith(name))
        while poll.run():
            pass


def with_first_device(spec, **changes):
    return replace(spec, devices=(replace(spec.devices[0], **changes), *spec.devices[1:]))


def refusing_after(count):
    """A gate that lets so many frames through, and refuses the rest."""
    passed = []

    def guard(acts):
        if len(passed) >= count:
            raise Refused("A release is due")
        passed.append(acts)

    return guard
