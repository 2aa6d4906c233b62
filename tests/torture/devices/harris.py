"""A Harris RTU, and a master for the product's own. Both have an analog, a status and a raise/lower port."""

from functools import reduce
from operator import xor

from tests.torture.devices.line import Line, Reply
from tests.torture.devices.master import Master
from tests.torture.facts import Restarted, Told

PORTS = ["analog", "status", "raise_lower"]
START = 0x40
OFFLINE = 1
POWER_FAIL = 2
LOWER = 32

DATA_DUMP = 0x00
CHANGE_CHECK = 0x03
CHANGE_DUMP = 0x04
STATUS_DUMP = 0x05
ARM = 0x06
OPERATE = 0x07
RAISE_LOWER = 0x08
POWER_FAIL_RESET = 0x0B
TIME_SYNC = 0x11
TIME_ADJUST = 0x13
FREEZE_INTERVAL = 0x18

BODY_SIZES = {
    DATA_DUMP: 1,
    CHANGE_DUMP: 1,
    STATUS_DUMP: 1,
    ARM: 2,
    OPERATE: 2,
    RAISE_LOWER: 7,
    TIME_SYNC: 5,
    TIME_ADJUST: 2,
    FREEZE_INTERVAL: 1,
}
SETTINGS = {TIME_SYNC: "clock", FREEZE_INTERVAL: "freeze interval"}


def message(*characters):
    return bytes([*characters, reduce(xor, characters) & 63])


class HarrisLine(Line):
    """A raise or a lower is written down as its length in seconds, negative for a lower."""

    _status = POWER_FAIL
    _armed = None

    def __init__(self, *arguments, **named):
        self._reported = {}
        super().__init__(*arguments, **named)

    def size(self, received):
        return 3 + BODY_SIZES.get(received[1], 0) if len(received) > 1 else None

    def address(self, frame):
        return frame[0] - START if frame[0] & START and message(*frame[:-1]) == frame else None

    def writes(self, frame):
        if frame[1] == OPERATE and self._armed == bytes([frame[2], frame[3] ^ 63]):
            return {f"{frame[2]}/{self._armed[1] >> 1}": self._armed[1] & 1}
        moves = {}
        if frame[1] == RAISE_LOWER:
            for point, character in enumerate(frame[3:-1]):
                if character & 31:
                    moves[f"{frame[2]}/{point}"] = (character & 31) / (-10 if character & LOWER else 10)
        return moves

    def restart(self, unit):
        self._status = POWER_FAIL
        self._armed = None
        self.trace.add(Restarted, unit.name, list(SETTINGS.values()))

    def reply(self, unit, frame):
        op = frame[1]
        body = frame[2:-1]
        self._armed = body if op == ARM else None
        if op in SETTINGS:
            self.trace.add(Told, unit.name, SETTINGS[op])
        if op == POWER_FAIL_RESET:
            self._status = 0
        if op in (DATA_DUMP, CHANGE_CHECK, CHANGE_DUMP, STATUS_DUMP):
            characters, cells = self._report(unit, op, body)
            return Reply(message(frame[0] - START, *characters), [cells])
        return Reply(message(frame[0] - START, *{ARM: body, TIME_SYNC: [0]}.get(op, [])))

    def _report(self, unit, op, body):
        """A reply that has no change to report vouches for the states as they were last reported."""
        states = {f"1/{point}": unit.read(f"1/{point}") for point in range(2)}
        changed = [cell for cell in states if states[cell] != self._reported.get(cell, 0)]
        characters = []
        if op == STATUS_DUMP:
            self._reported = states
            bits = states["1/0"] | states["1/1"] << 1
            characters = [bits, *bytes((body[0] - 1) // 6), self._status]
        elif op == CHANGE_DUMP:
            for cell in [*changed, *states][: body[0]]:
                self._reported[cell] = states[cell]
                characters += [2 + states[cell], int(cell[2:])]
            characters.append(self._status)
        else:
            characters = [len(changed), self._status]
        cells = dict(self._reported)
        if op == DATA_DUMP and body[0]:
            for point in range(body[0]):
                cells[f"0/{point}"] = unit.read(f"0/{point}")
                characters += divmod(cells[f"0/{point}"], 64)
            characters.append(self._status)
        return characters, cells


class HarrisMaster(Master):
    ADDRESS = 7

    def read(self):
        """The first analog, unless its port is offline."""
        reply = self.ask(message(START + self.ADDRESS, DATA_DUMP, 1), 7)
        return reply[3] << 6 | reply[4] if reply and not reply[5] & OFFLINE else None

    def move(self, direction, seconds):
        character = round(seconds * 10) + LOWER * (direction < 0)
        self.ask(message(START + self.ADDRESS, RAISE_LOWER, 2, character, 0, 0, 0, 0, 0), 2)
