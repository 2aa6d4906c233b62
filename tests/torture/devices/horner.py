"""A Horner panel with one function key and a screen number, in the product's default layout."""

import struct

from tests.torture.devices.line import Reply
from tests.torture.devices.modbus import ModbusLine, rtu


class HornerLine(ModbusLine):
    def writes(self, frame):
        return {}

    def reply(self, unit, frame):
        cells = {cell: unit.read(cell) for cell in ("key:1", "screen")}
        phase = 0x8000 if frame[2] else 0
        words = struct.pack(">6H", cells["key:1"], 0, cells["screen"], phase, 0, 0)
        return Reply(rtu(frame[:2] + bytes([len(words)]) + words), [cells])
