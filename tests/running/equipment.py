"""Devices for the running product to poll."""

from tests.protocols.rig import device, port


class Meter:
    """A simulated Modbus unit 1 on a pty, which keeps every request that it hears."""

    def __init__(self, rig):
        self.simulation, self.url = rig.simulate(port("modbus", device("meter", "1")))
        self.requests = []
        self.simulation.line.tap = lambda trace: trace.sent or self.requests.append(trace)

    @property
    def writes(self):
        """In hex, without the unit and the checksum."""
        return [trace.data[1:-2].hex(" ") for trace in self.requests if not trace.problem and trace.data[1] > 4]


def modbus_port(name, url, *points, **settings):
    """A site file's port, with one device of the same name."""
    unit = {"name": name, "address": 1, "points": list(points)}
    return {"name": name, "protocol": "modbus", "url": url, "baud": 115200, "poll": 0.2, **settings, "devices": [unit]}
