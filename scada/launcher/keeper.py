"""Runs a service while this process holds its lease, and stands by while another does."""

import os
import time
from contextlib import suppress
from threading import Event, Thread

from django.conf import settings
from django.db import connection
from redis import RedisError

from scada.bus import status
from scada.bus.leases import RENEW_EVERY, Lease
from scada.loops import repeat_in_thread
from scada.services import Service, Stepper


class Keeper:
    def __init__(self, service: Service, stop: Event) -> None:
        self._service = service
        self._stop = stop
        self._lease = Lease(service.key)
        self._stepper: Stepper | None = None
        self._trouble = "It is starting."
        self._stepped = time.monotonic()
        self._threads: list[Thread] = []

    def start(self) -> None:
        name = self._service.name
        self._threads = [
            repeat_in_thread(f"The lease of the {name} service", self._renew, self._stop, RENEW_EVERY / 2),
            repeat_in_thread(f"The {name} service", self._step, self._stop, self._service.pause),
        ]

    def finish(self) -> None:
        """Call it once `stop` is set."""
        for thread in self._threads:
            thread.join(3)
        if not self._lease.lost and not any(thread.is_alive() for thread in self._threads):
            with suppress(RedisError):
                status.withdraw(self._service.key)
                self._lease.release()

    def _renew(self) -> None:
        if self._lease.lost:
            self._lease, self._stepper = Lease(self._service.key), None
        if self._lease.acquire():
            idle = time.monotonic() - self._stepped - self._service.pause
            report = {"host": settings.HOST_NAME, "pid": os.getpid(), "trouble": self._trouble, "idle": idle}
            status.report({self._service.key: report})

    def _step(self) -> None:
        if not self._lease.held:
            self._stepper, self._stepped, self._trouble = None, time.monotonic(), "It is starting."
            connection.close()
            self._stop.wait(0.1)
            return
        try:
            stepper = self._stepper = self._stepper or self._service.make()
            stepper.step()
        except Exception as error:
            self._stepper, self._trouble = None, f"{type(error).__name__}: {error}"
            raise
        self._stepped, self._trouble = time.monotonic(), ""
