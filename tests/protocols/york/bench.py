"""A master and a translator joined in memory, on a clock that the test owns."""

from collections import deque
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

from protocols.errors import ProtocolError
from protocols.line import Line
from protocols.line.transport import Transport
from protocols.profiles import profiles_for
from protocols.scanner import Scanner
from protocols.standalone import MemoryHost
from protocols.york.driver import DRIVER
from tests.protocols.rig import device, point, port

READY = {"dialogue_confirmed": True, "writes_enabled": True}
START = datetime(2026, 7, 15, 17, tzinfo=UTC)


def chiller(station, *pages, period=1.0, **more):
    """Its points are named station.page. A page may come with a priority, as (9, "low")."""
    pages = [page if isinstance(page, tuple) else (page, "high") for page in pages]
    points = [point(f"{station}.{page}", str(page), period=period, options={"priority": rank}) for page, rank in pages]
    return device(f"ch{station}", str(station), *points, period=period, **more)


def profiled(station, profile, period=1.0):
    points = [
        point(f"{station}.{entry['name']}", str(entry["address"]), period=period, options=entry["options"])
        for entry in profiles_for("york")[profile].points
    ]
    return device(f"ch{station}", str(station), *points, period=period, profile=profile)


def york(*devices, options=READY, line=None, **more):
    return port("york", *devices, options=options, line={**DRIVER.line_defaults, **(line or {})}, **more)


class Clock:
    def __init__(self):
        self.seconds = 0.0

    def monotonic(self):
        return self.seconds

    def sleep(self, seconds):
        self.seconds += seconds

    def now(self):
        return START + timedelta(seconds=self.seconds)


class Killed(BaseException):
    """The engine died where it stood."""


@dataclass(frozen=True)
class Mishap:
    """What befalls one exchange."""

    kind: str = ""
    where: int = 0
    amount: int = 0


def garble(data, mishap):
    at = mishap.where % len(data)
    return data[:at] + bytes([data[at] ^ (1 << mishap.amount % 8)]) + data[at + 1 :]


class Wire(Transport):
    """Replies keep their order, as on a cable, and outlive the engine that asked for them."""

    def __init__(self, simulator, clock):
        self.simulator, self.clock = simulator, clock
        self.mishaps = deque()
        self.dead = set()
        """Stations for which the translator says nothing at all."""
        self.rewrite = lambda command, reply: reply
        self.delay = 0.05
        self.typed = []
        self.times = []
        self._typing = b""
        self._coming = deque()

    def write(self, data):
        mishap = self.mishaps.popleft() if self.mishaps else Mishap()
        self.typed.append(data.decode().strip())
        self.times.append(self.clock.seconds)
        if mishap.kind == "translator restarts":
            self.simulator.restart()
            self._typing = b""
        if mishap.kind == "request garbled" and not data.startswith(b"e"):  # nothing can protect an entry's digits
            data = garble(data, mishap)
        if mishap.kind == "killed while typing":
            data = data[: mishap.where % len(data)]
        if mishap.kind != "request lost":
            self._typing += data
        while span := self.simulator.find(self._typing):
            request, self._typing = self._typing[span[0] : span[1]], self._typing[span[1] :]
            if self.simulator.addressee(request) not in self.dead:
                self._reply(self.rewrite(self.typed[-1], self.simulator.answer(request, "")), mishap)
        if mishap.kind.startswith("killed"):
            raise Killed

    def _reply(self, reply, mishap):
        if mishap.kind == "reply lost" or not reply:
            return
        if mishap.kind == "reply garbled":
            reply = garble(reply, mishap)
        on_time = self.clock.seconds + self.delay
        cut = mishap.where % len(reply) if mishap.kind == "reply stalls" else 0
        late = mishap.amount if mishap.kind in ("reply late", "reply stalls", "killed, reply late") else 0
        self._coming += [(on_time, reply[:cut])] * bool(cut) + [(on_time + late, reply[cut:])]

    def read(self, timeout):
        until = self.clock.seconds + max(timeout, 0)
        if self._coming and self._coming[0][0] <= until:
            due, data = self._coming.popleft()
            self.clock.seconds = max(self.clock.seconds, due)
            return data
        self.clock.seconds = until
        return b""

    def close(self):
        pass


class Bench:
    def __init__(self, spec, simulator_options):
        self.spec, self.clock = spec, Clock()
        self.simulator = DRIVER.simulator(spec, simulator_options, self.clock.now)
        self.wire = Wire(self.simulator, self.clock)
        self.host = MemoryHost(self.clock.now)
        self.start_engine()

    def start_engine(self):
        self.line = Line(self.spec.line, lambda _: self.wire)
        self.line.open()
        self.master = DRIVER.master(self.spec, self.line, self.host)
        self.master.opened()
        self.scanner = Scanner(self.master, self.clock.monotonic)

    def step(self):
        self.clock.sleep(max(self.scanner.wait(), 0))
        self.scanner.step()

    def run(self, seconds):
        end = self.clock.seconds + seconds
        while self.clock.seconds < end:
            self.step()

    def until(self, condition, seconds=2000):
        end = self.clock.seconds + seconds
        while not condition():
            assert self.clock.seconds < end, f"bad {self.host.bad}, typed {self.wire.typed[-20:]}"
            self.step()

    def scans(self, count):
        end = self.scanner.scans + count
        self.until(lambda: self.scanner.scans >= end)

    def target(self, name):
        return next(found for found in self.spec.points() if found[1].name == name)

    def write(self, name, value):
        self.master.write(*self.target(name), value)

    def try_write(self, name, value):
        with suppress(ProtocolError):
            self.write(name, value)
            self.master.read_back(*self.target(name))


@contextmanager
def on_bench(spec, **simulator_options):
    bench = Bench(spec, simulator_options)
    with (
        patch("protocols.line.line.time", bench.clock),
        patch("protocols.york.terminal.time", bench.clock),
        patch("protocols.york.master.time", bench.clock),
    ):
        yield bench
