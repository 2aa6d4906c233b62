"""A Modbus RTU device written from the standard, which a test can watch and hold up at any request."""

import struct
from collections import defaultdict

from pymodbus.framer import FramerRTU

from protocols.line import LineSettings, Responder


def with_checksum(frame):
    return frame + FramerRTU.compute_CRC(frame).to_bytes(2)


class Plc(Responder):
    """Unit 1. Any other unit on its line is silent."""

    def __init__(self, rig):
        self.coils = defaultdict(bool)
        self.registers = defaultdict(int)
        self.writes = []
        """("coil" or "holding", address, value), in order."""
        self.reads = []
        """(function, address), in order."""
        self.silent = False
        self.ignored = 0
        """How many requests it has not answered, for being silent or another unit's."""
        self.before_reply = lambda function, address: None
        """Runs once a request has taken effect. If it gives False, the reply is lost."""
        self.url = rig.respond(self, LineSettings(url="/dev/null"))

    def find(self, received):
        for start in range(len(received) - 7):
            if with_checksum(received[start : start + 6]) == received[start : start + 8]:
                return start, start + 8
        return None

    def answer(self, request, peer):
        unit, function, address, argument = struct.unpack(">BBHH", request[:6])
        if unit != 1 or self.silent:
            self.ignored += 1
            return None
        if function in (1, 3):
            reply = self._read(function, address, argument)
        else:
            self._write(function, address, argument)
            reply = request[2:6]
        if self.before_reply(function, address) is False:
            return None
        return with_checksum(request[:2] + reply)

    def _read(self, function, address, count):
        self.reads.append((function, address))
        if function == 1:
            bits = sum(self.coils[address + number] << number for number in range(count))
            data = bits.to_bytes((count + 7) // 8, "little")
        else:
            data = b"".join(self.registers[address + number].to_bytes(2) for number in range(count))
        return bytes([len(data)]) + data

    def _write(self, function, address, value):
        if function == 5:
            self.coils[address] = bool(value)
            self.writes.append(("coil", address, bool(value)))
        else:
            self.registers[address] = value
            self.writes.append(("holding", address, value))
