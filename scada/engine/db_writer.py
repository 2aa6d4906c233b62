"""Does an engine's database work in order, so that no line waits for it and an outage loses none of it."""

import logging
from collections import deque
from collections.abc import Callable
from threading import Condition

from django.db import InterfaceError, InternalError, OperationalError

log = logging.getLogger(__name__)

BEHIND = 1000
"""With this many jobs waiting, drivers are refused work that they can put off."""
MAX_JOBS = 100_000


class DatabaseWriter:
    def __init__(self) -> None:
        self._jobs: deque[Callable[[], object]] = deque()
        self._changed = Condition()
        self.held_up = False
        """The database is refusing the job in hand."""

    @property
    def waiting(self) -> int:
        return len(self._jobs)

    def put(self, job: Callable[[], object]) -> None:
        """A job must be one transaction, since it is run again if the database was away."""
        with self._changed:
            if len(self._jobs) >= MAX_JOBS:
                log.error("A journal entry was dropped: %d are waiting for the database", MAX_JOBS)
                return
            self._jobs.append(job)
            self._changed.notify_all()

    def step(self) -> None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._jobs, 0.5):
                return
        try:
            self._jobs[0]()
        except (OperationalError, InterfaceError, InternalError):  # The last: PostgreSQL ended an idle transaction.
            self.held_up = True
            raise
        except Exception:
            log.exception("Something could not be stored, and trying again would not help")
        self.held_up = False
        with self._changed:
            self._jobs.popleft()
            self._changed.notify_all()

    def catch_up(self, timeout: float) -> bool:
        """Wait for the jobs that are queued now."""
        with self._changed:
            last = self._jobs[-1] if self._jobs else None
            return self._changed.wait_for(lambda: last not in self._jobs, timeout)
