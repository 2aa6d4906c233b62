"""The order in which devices get the line, on a clock that the test owns."""

from functools import partial
from unittest.mock import patch

import pytest

from protocols.driver import Master, Poll
from protocols.errors import NoReply
from protocols.line import Line
from protocols.scanner import Scanner
from protocols.standalone import MemoryHost
from tests.protocols.rig import device, port


class Bus(Master):
    """Each device has two polls. A dead one costs a second, and then the quiet time."""

    def __init__(self, names, dead, quiet):
        spec = port("modbus", *(device(name, "1") for name in names))
        super().__init__(spec, Line(spec.line), MemoryHost())
        self.dead, self.quiet, self.asked, self.seconds = dead, quiet, "", 0.0

    def monotonic(self):
        return self.seconds

    def polls(self):
        return [Poll(name, each, partial(self.ask, each.name), 600) for each in self.port.devices for name in "12"]

    def ask(self, name):
        self.asked += name
        self.seconds += 1 if name in self.dead else 0.01
        if name in self.dead:
            self.line.pause(self.quiet)
            raise NoReply("No reply")
        self.line.counters.frames_received += 1


@pytest.mark.parametrize("quiet", [0, 1])
def test_every_device_is_read_before_one_that_was_never_heard_is_tried_again(quiet):
    bus = Bus("abcd", dead="ac", quiet=quiet)
    with patch("protocols.line.line.time", bus):
        scanner = Scanner(bus, bus.monotonic)
        while len(bus.host.contacts) < 4:
            bus.seconds += max(scanner.wait(), 0)
            scanner.step()
    assert bus.asked[:10] == "abbcdd" + "ac" * 2
    assert "after 3 tries" in bus.host.contacts["a"].message
