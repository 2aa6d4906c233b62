"""A Fisher ROC whose parameters are all floats."""

import struct

from tests.torture.devices.line import Line, Reply, crc16

READ = 180
WRITE = 181
ERROR = 255


def _cell(tlp):
    return ",".join(map(str, tlp))


def _answer(frame, opcode, data):
    body = frame[2:4] + frame[:2] + bytes([opcode, len(data)]) + data
    return body + crc16(body, 0)


class RocLine(Line):
    def size(self, received):
        return 8 + received[5] if len(received) > 5 else None

    def address(self, frame):
        return f"{frame[0]}/{frame[1]}" if crc16(frame[:-2], 0) == frame[-2:] else None

    def kind(self, frame):
        return frame[4]

    def writes(self, frame):
        if frame[4] != WRITE:
            return {}
        return {_cell(tlp): value for tlp, value in struct.iter_unpack("<3sf", frame[7:-2])}

    def reply(self, unit, frame):
        if frame[4] == WRITE:
            return Reply(_answer(frame, WRITE, b""))
        if frame[4] != READ:
            return self.refusal(frame)
        data = frame[6:7]
        cells = {}
        for (tlp,) in struct.iter_unpack("3s", frame[7:-2]):
            cells[_cell(tlp)] = unit.read(_cell(tlp))
            data += tlp + struct.pack("<f", cells[_cell(tlp)])
        return Reply(_answer(frame, READ, data), [cells])

    def refusal(self, frame):
        return Reply(_answer(frame, ERROR, bytes([1, frame[4], 4])))
