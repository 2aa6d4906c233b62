"""A slave on a test clock, and an RTU that follows a script. Their LRC is worked out here, not by the codec."""

from datetime import UTC, datetime, timedelta

from protocols.harris.slave import HarrisSlave
from protocols.host import Sample
from protocols.line import Responder
from protocols.specs import Role
from protocols.standalone import MemoryHost
from tests.protocols.rig import device, point, port

ASSUMED = {"assumed_layouts": True}


def frame(text):
    """Hex, with the LRC added."""
    data, check = bytes.fromhex(text), 0
    for byte in data:
        check ^= byte
    return data + bytes([check & 0x3F])


def served(name, address, **more):
    return point(name, address, sourced=True, **more)


class Clock:
    def __init__(self, start=datetime(2026, 6, 1, 12, 0, 30, tzinfo=UTC)):
        self.now = start
        self.seconds = 0.0

    def __call__(self):
        return self.now

    def monotonic(self):
        return self.seconds

    def advance(self, seconds):
        self.now += timedelta(seconds=seconds)
        self.seconds += seconds


class Served:
    """RTU 5, and any `others`, as a slave."""

    def __init__(self, *points, ports=None, values=None, others=(), clock=None, **more):
        self.clock = clock or Clock()
        self.host = MemoryHost(self.clock)
        self.host.samples = {name: Sample(value, True) for name, value in (values or {}).items()}
        rtu = device("rtu", "5", *points, options={"ports": ports} if ports else {})
        self.spec = port("harris", rtu, *others, role=Role.SLAVE, **more)
        self.restart()

    def restart(self):
        self.slave = HarrisSlave(self.spec, self.host, self.clock.monotonic)

    def send(self, data, peer=""):
        """As the responding loop would, with silence afterwards."""
        self.slave.tick()
        if (span := self.slave.find(data)) is None:
            return self.slave.dropped(data)
        return self.slave.answer(data[span[0] : span[1]], peer)

    def ask(self, text, peer=""):
        return self.send(frame(text), peer)

    def set(self, name, value, good=True):
        sample = self.host.samples[name] = Sample(value, good)
        self.slave.source_changed(next(p for _, p in self.spec.points() if p.name == name), sample)

    def wait(self, seconds):
        self.clock.advance(seconds)
        self.slave.tick()

    @property
    def code(self):
        return self.slave.table.present.code if self.slave.table.present else 0

    def events(self, kind):
        return [event for event in self.host.events if event.kind == kind]


class Script(Responder):
    """Gives each request's replies in turn, and then the last for ever. None, or no entry, is silence."""

    def __init__(self, replies):
        self.replies = {request: list(turns) for request, turns in replies.items()}

    def find(self, received):
        return next(((received.find(r), received.find(r) + len(r)) for r in self.replies if r in received), None)

    def answer(self, request, peer):
        turns = self.replies[request]
        return turns.pop(0) if len(turns) > 1 else turns[0]


def scripted(rig, replies, *points, device_options=None, commands=(), host=None, **more):
    """A master of RTU 5 at the other end of a pty from a script. Frames are hex without their LRC."""
    options = {"reset_power_fail": False, **(device_options or {})}
    rtu = device("rtu", "5", *points, options=options, commands=commands)
    spec = port("harris", rtu, **more)
    script = Script({frame(asked): [turn and frame(turn) for turn in turns] for asked, turns in replies.items()})
    return rig.poll(spec, rig.respond(script, spec.line), host), rtu


def ops(polling):
    return [request[1] for request in polling.sent]
