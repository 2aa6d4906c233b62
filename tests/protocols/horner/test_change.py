"""A panel's keys and data changes, when the panel, the line or the master goes away."""

import struct
from dataclasses import replace

import pytest

from protocols.errors import LineError
from protocols.modbus.framing import FRAMINGS, Frame
from protocols.scanner import Scanner
from tests.protocols.editing import INSTANT, Edited
from tests.protocols.rig import device, point, port


class Panel(Edited):
    """Station 1. It drops a change when the poll's start address differs from the one that it was offered to."""

    def __init__(self):
        self.keys = 0
        self.silent = False
        self.entered = []
        self._offered_to = None
        self.points = (point("f1", "key:1"), point("keys", "keys"), point("sp", "%R1", writable=True))
        options = {"turnaround_ms": 1, "assumed_layouts": True}
        super().__init__(port("horner", device("oiu", "1", *self.points), line=INSTANT, options=options), self._answer)

    def _answer(self, frame):
        if frame[:2] != b"\1\4" or self.silent:
            return None
        phase = frame[2]
        if self.entered and self._offered_to not in (None, phase):
            del self.entered[0]
        self._offered_to = phase if self.entered else None
        change = (8, 0, self.entered[0]) if self.entered else (0, 0, 0)
        words = struct.pack(">6H", self.keys, 0, 1, change[0] | 0x8000 * phase, *change[1:])
        return FRAMINGS["rtu"].encode(Frame(1, b"\4\x0c" + words))

    def scan(self, times=1):
        for _ in range(times):
            self.run("Scan")

    def die(self):
        self.silent = True
        self.scan(4)

    def lose_the_line(self):
        Scanner(self.master).line_lost(LineError("Unplugged"))

    def stop(self):
        self.master.closing()

    def die_in_an_edit(self):
        self.edit()
        self.die()

    def die_in_a_restart(self):
        self.restart()
        self.die()

    def change_station(self):
        self.edit(address="2")


@pytest.mark.parametrize(
    "loss", ["die", "lose_the_line", "stop", "die_in_an_edit", "die_in_a_restart", "change_station"]
)
def test_a_key_that_is_down_goes_up_and_then_bad(loss):
    panel = Panel()
    panel.keys = 1
    panel.scan()
    getattr(panel, loss)()
    assert panel.host.history("f1")[:3] == [True, False, "bad"]
    assert (panel.host.values["keys"], "keys" in panel.host.bad) == (0, True)


def test_a_panel_that_never_answered_gives_no_value():
    panel = Panel()
    panel.die()
    assert panel.host.history("f1") == ["bad"]


def test_a_key_that_is_held_through_an_edit_is_not_pressed_twice():
    panel = Panel()
    panel.keys = 1
    panel.scan()
    panel.edit()
    panel.scan()
    assert set(panel.host.history("f1")) == {True}


def test_changes_are_neither_repeated_nor_lost_in_edits():
    panel = Panel()
    panel.scan()
    panel.entered = [41, 42, 43]
    for _ in range(5):
        panel.scan()
        panel.edit()
    assert list(panel.host.requests) == [("sp", 41), ("sp", 42), ("sp", 43)]
    assert not panel.host.events


def test_a_change_that_was_taken_before_a_restart_is_acknowledged_and_not_called_undone():
    panel = Panel()
    panel.scan()
    panel.entered = [41]
    panel.scan()
    panel.restart()
    panel.scan()
    assert (list(panel.host.requests), panel.entered, list(panel.host.events)) == ([("sp", 41)], [], [])


@pytest.mark.parametrize("how", ["replaced", "repointed"])
def test_a_change_does_not_reach_a_point_that_it_was_not_entered_for(how):
    panel = Panel()
    panel.scan()
    panel.entered = [41]
    if how == "replaced":
        panel.edit(points=(replace(panel.points[2], id=-1, name="other"),))
    else:
        panel.master.repointed(panel.points[2:])
    panel.scan()
    assert not panel.host.requests
    assert "not carried out" in panel.host.events[0].text
