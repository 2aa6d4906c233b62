"""An engines process: finds ports that nobody runs, keeps the leases of those it does, and hands them orders."""

import time
from contextlib import suppress
from threading import Event, Lock
from typing import Any

from django.conf import settings
from django.db import connection
from redis import RedisError

from scada.bus import channels, frames, leases, status
from scada.celery import app
from scada.engine.crew import Crew
from scada.engine.reports import commands_report, commands_report_name, port_report, port_report_name
from scada.engine.runner import PortRunner, runs_here
from scada.engine.statistics import Statistician
from scada.loops import repeat_in_thread

MAX_PORTS = 250
RUN_PORT = "scada.engine.tasks.run_port"
REPORT_EVERY = 0.5
DECODING_TIME = 0.05
"""Seconds of each round of reports that the line monitors may take, between them."""


def engines_queue() -> str:
    """A serial port is on one host, so each host has its queue."""
    return f"engines.{settings.HOST_NAME}"


class Worker:
    def __init__(self) -> None:
        self.stop = Event()
        self._crew = Crew()
        self._runners: dict[int, PortRunner] = {}
        self._lock = Lock()
        self._listed = 0.0
        self._statistician = Statistician()

    def start(self) -> None:
        self._crew.start()
        repeat_in_thread("Renewing leases", self._renew, self.stop, leases.RENEW_EVERY / 2)
        repeat_in_thread("Reporting on ports", self._report, self.stop, REPORT_EVERY)
        repeat_in_thread("Making points for port statistics", self._match_statistics, self.stop, 1.0)
        repeat_in_thread("Taking orders", self._take_orders, self.stop)
        repeat_in_thread("Finding unowned ports", self._reconcile, self.stop, 0.25)

    def finish(self) -> None:
        """Call it once `stop` is set and the tasks have ended."""
        self._crew.stop()

    def run_port(self, port_id: int) -> None:
        """Returns at once if the port has an owner, so a task that is delivered twice does no harm."""
        runner = PortRunner(port_id, leases.Lease(leases.port_lease(port_id)), self._crew, self.stop)
        with self._lock:
            if self.stop.is_set() or port_id in self._runners:
                return
            try:
                if not runner.lease.acquire():
                    return
            except RedisError:
                return
            self._runners[port_id] = runner
        try:
            runner.run()
        finally:
            connection.close()
            with suppress(RedisError):
                if not runner.lease.lost:
                    status.withdraw(port_report_name(port_id), commands_report_name(port_id))
                    runner.lease.release()
            del self._runners[port_id]

    def _renew(self) -> None:
        leases.renew([runner.lease for runner in list(self._runners.values())])

    def _report(self) -> None:
        runners = [runner for runner in list(self._runners.values()) if not runner.lease.lost]
        for runner in runners:
            if runner.meter:
                runner.meter.read(time.monotonic())
        by_port = {runner.port_id: port_report(runner) for runner in runners}
        for batch in self._statistician.due(plant, by_port) if (plant := self._crew.plant) else ():
            self._crew.publisher.put(batch)
        reports: dict[str, Any] = {port_report_name(port_id): report for port_id, report in by_port.items()}
        if time.monotonic() - self._listed >= 2 * REPORT_EVERY:
            self._listed = time.monotonic()
            reports |= {commands_report_name(runner.port_id): commands_report(runner) for runner in runners}
        status.report(reports)
        self._monitor(runners)

    def _monitor(self, runners: list[PortRunner]) -> None:
        watched = frames.watched([runner.port_id for runner in runners])
        share = DECODING_TIME / max(sum(watched), 1)
        for runner, is_watched in zip(runners, watched, strict=True):
            runner.monitor.watched = is_watched
            if taken := runner.monitor.take(share):
                frames.append(runner.port_id, taken)

    def _match_statistics(self) -> None:
        if plant := self._crew.plant:
            self._statistician.follow(plant)

    def _take_orders(self) -> None:
        for order in channels.listen(channels.ORDERS, self.stop):
            if runner := self._runners.get(order["port"]):
                if order["kind"] == "restart":
                    runner.restart_wanted = True
                else:
                    runner.orders.put({**order, "received": time.monotonic()})

    def _reconcile(self) -> None:
        if (plant := self._crew.plant) is None:
            return
        wanted = [port.id for port in plant.ports.values() if runs_here(port) and port.id not in self._runners]
        holders = leases.holders([leases.port_lease(port_id) for port_id in wanted])
        unowned = [port_id for port_id, holder in zip(wanted, holders, strict=True) if holder is None]
        for port_id in unowned[: MAX_PORTS - len(self._runners)]:
            if leases.first_in(f"queue:{port_id}", 1.5):
                app.send_task(RUN_PORT, [port_id], queue=engines_queue(), expires=5, retry=False)


worker = Worker()
