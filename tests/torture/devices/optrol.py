"""An OPTROL remote, and a host for the product's own, on the packed carrier in its default layout."""

from tests.torture.devices.line import Line, Reply
from tests.torture.devices.master import Master

UNIT = 12
SHORT = 0xA5
LONG = 0xD2
WRITE = 2
READ = 4


def _remainder(bits):
    while bits.bit_length() > 7:
        bits ^= 0x89 << (bits.bit_length() - 8)
    return bits


def block(code, cell, data=None):
    channel, point = map(int, cell.split("/"))
    bits = code << 13 | UNIT << 8 | channel << 4 | point
    if data is not None:
        bits = bits << 16 | data
    bits = bits << 7 | _remainder(bits << 7)
    return bytes([SHORT]) + bits.to_bytes(3) if data is None else bytes([LONG]) + bits.to_bytes(5)


def _head(frame):
    """The code, the unit, the channel and the point."""
    return int.from_bytes(frame[1:4]) >> 7


def _cell(frame):
    return f"{_head(frame) >> 4 & 15}/{_head(frame) & 15}"


def _data(frame):
    return int.from_bytes(frame[1:]) >> 7 & 0xFFFF


class OptrolLine(Line):
    def size(self, received):
        return {SHORT: 4, LONG: 6}.get(received[0], 1)

    def address(self, frame):
        if len(frame) == 1 or _remainder(int.from_bytes(frame[1:])):
            return None
        return _head(frame) >> 8 & 31

    def kind(self, frame):
        return frame[0]

    def writes(self, frame):
        return {_cell(frame): _data(frame)} if frame[0] == LONG else {}

    def reply(self, unit, frame):
        cell = _cell(frame)
        value = _data(frame) if frame[0] == LONG else unit.read(cell)
        return Reply(block(0, cell, value), [{cell: value}])


class OptrolMaster(Master):
    def read(self, cell):
        """None unless its status bits are clear."""
        reply = self.ask(block(READ, cell), 6)
        return _data(reply) if reply and not _head(reply) >> 13 else None

    def write(self, cell, word):
        self.ask(block(WRITE, cell, word), 6)
