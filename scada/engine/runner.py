"""Runs one port for as long as this process owns it, through every change of its configuration."""

import time
from contextlib import suppress
from queue import SimpleQueue
from threading import Event

from django.conf import settings
from django.db import connection
from redis import RedisError

from protocols.errors import ProtocolError
from protocols.specs import Role
from scada.bus.leases import Lease
from scada.bus.readings import now_ms
from scada.engine.crew import Crew
from scada.engine.host import EngineHost
from scada.engine.meter import Meter
from scada.engine.monitor import Monitor
from scada.engine.offscan import off_scan_readings
from scada.engine.sessions import MasterSession, Order, Session, SlaveSession
from scada.loops import Trouble
from scada.plant.catalog import Catalog, PortInfo

GRACE = 0.7
"""Seconds that an exchange gets to end by itself when the port is to restart."""


class _Interrupted(BaseException):
    """Abandons whatever the driver is doing. Not an Exception, so that no handler on the way can swallow it."""


def runs_here(port: PortInfo | None) -> bool:
    return port is not None and port.enabled and (not port.hosts or settings.HOST_NAME in port.hosts)


class PortRunner:
    def __init__(self, port_id: int, lease: Lease, crew: Crew, stop: Event) -> None:
        self.port_id = port_id
        self.lease = lease
        self.orders: SimpleQueue[Order] = SimpleQueue()
        self.session: Session | None = None
        self.problem = ""
        """Why there is no session."""
        self.meter: Meter | None = None
        self.started = 0
        """When the session began, and its counters with it, in ms since 1970."""
        self.monitor = Monitor()
        self.restart_wanted = False
        self.leave_wanted = False
        """Another worker should have the port, as soon as no control is under way."""
        self._crew = crew
        self._stop = stop
        self._unwanted_since: float | None = None
        self._compared: tuple[Catalog | None, bool] = None, False
        self._quiet = 0.0

    def run(self) -> None:
        trouble = Trouble(f"Port {self.port_id}")
        while not self._stop.is_set() and not self.lease.lost and (plant := self._crew.plant):
            if not runs_here(port := plant.ports.get(self.port_id)) or port is None or self.leave_wanted:
                return
            try:
                self._run_session(plant, port)
                trouble.over()
            except ProtocolError as error:
                self.problem = error.words()
            except Exception as error:  # noqa: BLE001
                trouble.met(error)
                self.problem = f"The engine met a fault and is starting again: {error!r}"
            if self.problem:
                self._stop.wait(0.5)

    def _run_session(self, plant: Catalog, port: PortInfo) -> None:
        if port.spec is None:
            raise ProtocolError(port.problem)
        if not self._may_transmit(port):
            raise ProtocolError("Waiting until it is certain that no other engine has this port")
        if not self._crew.clerk.catch_up(1):  # The driver must recall all that its predecessor kept.
            raise ProtocolError("Waiting for the database")
        self.restart_wanted, self._unwanted_since, self._compared = False, None, (plant, False)
        host = EngineHost(self._crew, plant, port.id, port.spec)
        try:
            session: Session = (
                MasterSession(port.spec, host, self.orders, self._fence, self._crew.clerk)
                if port.role is Role.MASTER
                else SlaveSession(port.spec, host, self.orders, self._fence)
            )
        except BaseException:
            host.close()
            raise
        connection.close()  # Most ports need none again, and a hundred idle ones would use up PostgreSQL's.
        session.line.heartbeat = self._heartbeat
        session.line.pause(self._quiet)
        self.meter, self.started = Meter(session.line, session.scanner, time.monotonic()), now_ms()
        self.session, self.problem = session, ""
        try:
            self._mark_off_scan(port)
            self._work(session)
            self._quiet = min(session.line.quiet_left(), GRACE)
        except _Interrupted:  # The reply to the abandoned request must not be taken for the next one's.
            self._quiet = min(session.line.settings.quiet, GRACE)
        finally:
            self.session = None
            session.close()

    def _work(self, session: Session) -> None:
        while not self._unwanted(session):
            self._fence()
            if (plant := self._compared[0]) and plant is not session.host.plant:
                session.host.adopt(plant)
            self.monitor.follow(session.spec, session.line)
            session.step()
        self._unwanted_since = time.monotonic()
        session.finish()

    def _mark_off_scan(self, port: PortInfo) -> None:
        with suppress(RedisError):  # They turn stale by themselves.
            if len((batch := off_scan_readings(port)).rows):
                self._crew.publisher.put(batch)

    def _unwanted(self, session: Session) -> bool:
        if (plant := self._crew.plant) and plant is not self._compared[0]:
            port = plant.ports.get(self.port_id)
            self._compared = plant, port is None or not runs_here(port) or port.spec != session.spec
        leaving = self.leave_wanted and session.at_rest
        return self._compared[1] or self.restart_wanted or leaving or self._stop.is_set()

    def _may_transmit(self, port: PortInfo) -> bool:
        # A local port is locked by whoever has it open, so its engine can carry on while Redis is away.
        # That lock does not reach a second host on the same wire.
        return self.lease.held or (port.url.startswith("/") and len(port.hosts) < 2 and not self.lease.lost)

    def _fence(self) -> None:
        if self.session and not self._may_transmit(self.session.host.port):
            raise _Interrupted

    def _heartbeat(self) -> None:
        self._fence()
        if (session := self.session) is None:
            return
        self.monitor.follow(session.spec, session.line)
        if self._unwanted(session) and (self._stop.is_set() or not session.busy):
            self._unwanted_since = self._unwanted_since or time.monotonic()
            if time.monotonic() - self._unwanted_since > GRACE:
                raise _Interrupted
