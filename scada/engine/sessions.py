"""One configuration of a port at work, as a master or as a slave."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from protocols.driver import Slave
from protocols.errors import LineError, ProtocolError, Unanswered
from protocols.line import Line, RespondingLoop
from protocols.scanner import Scanner
from protocols.specs import PortSpec
from scada.engine.clerk import Clerk
from scada.engine.executor import Executor
from scada.engine.host import EngineHost

REOPEN_EVERY = 1.0
MAX_WAIT = 0.25
MID_FRAME_WAIT = 0.05
GIVE_WAY = 0.03

Order = dict[str, Any]
"""From `scada.bus.channels.order`, with `received` added on the monotonic clock."""


class Session(ABC):
    scanner: Scanner | None = None

    def __init__(self, spec: PortSpec, host: EngineHost, orders: SimpleQueue[Order], fence: Callable[[], None]) -> None:
        self.spec = spec
        self.host = host
        self.line = Line(spec.line)
        self.line.guard = self._guard
        self.fault: LineError | None = None
        self._orders = orders
        self._fence = fence
        self._reopen_at = 0.0

    @property
    def busy(self) -> bool:
        """In the middle of something that a change of configuration must not cut short."""
        return False

    @property
    def at_rest(self) -> bool:
        """With no control waiting, under way or still to be ended."""
        return self._orders.empty() and not self.busy

    def step(self) -> None:
        """Do a little work, or wait a little for some."""
        try:
            if not self.line.is_open and time.monotonic() >= self._reopen_at:
                self._open()
            self._work()
        except LineError as fault:
            self.line.close()
            self._reopen_at = time.monotonic() + REOPEN_EVERY
            if self.fault is None:
                self.host.note(None, f"Port {self.spec.name} is down. {fault.words()}")
            self.fault = fault
            self._lost(fault)

    def finish(self) -> None:  # noqa: B027
        """Leave the devices in good order. Not called when the port is no longer ours."""

    def close(self) -> None:
        self.line.close()
        self.host.close()

    def _open(self) -> None:
        self.line.open()
        if self.fault:
            self.host.note(None, f"Port {self.spec.name} is open again")
        self.fault = None

    def _guard(self, acts: bool) -> None:
        self._fence()

    def _lost(self, fault: LineError) -> None:  # noqa: B027
        pass

    @abstractmethod
    def _work(self) -> None: ...


class MasterSession(Session):
    scanner: Scanner

    def __init__(
        self, spec: PortSpec, host: EngineHost, orders: SimpleQueue[Order], fence: Callable[[], None], clerk: Clerk
    ) -> None:
        super().__init__(spec, host, orders, fence)
        self._master = host.port.driver.master(spec, self.line, host)
        self.scanner = Scanner(self._master)
        self._executor = Executor(self.scanner, host, clerk)

    @property
    def busy(self) -> bool:
        return self._executor.busy

    @property
    def at_rest(self) -> bool:
        return super().at_rest and self._executor.next_release() == math.inf

    def finish(self) -> None:
        if self.line.is_open:
            with suppress(ProtocolError):
                self._executor.release_due(everything=True)
                self._master.closing()

    def _open(self) -> None:
        super()._open()
        self._master.opened()
        self.scanner.restart()

    def _guard(self, acts: bool) -> None:
        self._fence()
        self._executor.guard(acts)

    def _lost(self, fault: LineError) -> None:
        self.scanner.line_lost(fault)

    def _work(self) -> None:
        """Orders come first, then the ends of pulses, then polls."""
        executor, swamped = self._executor, self.host.swamped
        wait = GIVE_WAY if swamped else MAX_WAIT
        polling = self.line.is_open and not swamped and not executor.holds_off_polls()
        if self.line.is_open:
            wait = min(wait, executor.next_release(), self.scanner.wait() if polling else wait)
        try:
            order = self._orders.get(timeout=wait) if wait > 0 else self._orders.get_nowait()
        except Empty:
            order = None
        self.host.follow_sources()
        if order:
            self._obey(order)
        elif self.line.is_open and executor.next_release() <= 0:
            executor.release_due()
        elif polling and self.scanner.wait() <= 0:
            self.scanner.step()

    def _obey(self, order: Order) -> None:
        match order["kind"]:
            case "control":
                self._executor.carry_out(order["id"], order["received"])
            case "hold":
                self._executor.hold(order["id"], order["received"])
            case "let_go":
                self._executor.let_go(order["id"])
            case "read_now":
                self.scanner.hurry(order.get("device"))


class SlaveSession(Session):
    def __init__(self, spec: PortSpec, host: EngineHost, orders: SimpleQueue[Order], fence: Callable[[], None]) -> None:
        super().__init__(spec, host, orders, fence)
        self._slave = host.port.driver.slave(spec, host)
        self._loop = _FreshLoop(self.line, self._slave, self._follow_sources)

    def _follow_sources(self) -> None:
        self.host.follow_sources(self._slave.source_changed)

    def _work(self) -> None:
        while not self._orders.empty():  # None of them is for a slave.
            self._orders.get()
        if self.line.is_open:
            with suppress(Unanswered):  # A modem that gave no CTS. The master will ask again.
                self._loop.step(MID_FRAME_WAIT if self._loop.mid_frame else MAX_WAIT)
        else:
            self._loop.tick()
            time.sleep(MAX_WAIT)


class _FreshLoop(RespondingLoop):
    """Brings the sources up to date after each wait, just before any answer."""

    def __init__(self, line: Line, slave: Slave, refresh: Callable[[], None]) -> None:
        super().__init__(line, slave)
        self._refresh = refresh

    @property
    def mid_frame(self) -> bool:
        """The silence that ends a broken request must be seen soon."""
        return bool(self._unfinished)

    def tick(self) -> None:
        self._refresh()
        super().tick()
