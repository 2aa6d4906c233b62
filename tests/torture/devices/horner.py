"""A Horner panel with one function key, a screen number and one word to enter, in the product's default layout."""

import struct
from collections import deque

from tests.torture.devices.line import Reply
from tests.torture.devices.modbus import ModbusLine, rtu
from tests.torture.facts import Asked

REGISTER = 8
"""The type code of %R."""
CHANGE_AGE = 10


class HornerLine(ModbusLine):
    """It offers a data change again and again, until a poll in the other phase acknowledges it."""

    _offered_in = None

    def __init__(self, *arguments, **named):
        self._changes = deque()
        super().__init__(*arguments, **named)

    def enter(self, value):
        self.trace.add(Asked, ["tank.dose"], "set", value, waits=CHANGE_AGE)
        self._changes.append(value)

    def writes(self, frame):
        return {}

    def restart(self, unit):
        self._offered_in = None
        self._changes = deque()

    def reply(self, unit, frame):
        cells = {cell: unit.read(cell) for cell in ("key:1", "screen")}
        phase = 0x8000 if frame[2] else 0
        changes = self._changes
        if changes and self._offered_in not in (None, phase):
            changes.popleft()
        self._offered_in = None
        change = phase, 0, 0
        if changes:
            self._offered_in = phase
            change = phase | REGISTER, 0, changes[0]
        words = struct.pack(">6H", cells["key:1"], 0, cells["screen"], *change)
        return Reply(rtu(frame[:2] + bytes([len(words)]) + words), [cells])
