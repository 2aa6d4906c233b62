"""Long-running work that must outlive faults in Redis and the database."""

import logging
from collections.abc import Callable
from threading import Event, Thread

from django.db import Error as DatabaseError
from django.db import connection
from kombu.exceptions import OperationalError as BrokerError
from redis import RedisError

log = logging.getLogger(__name__)

OUTAGES = (RedisError, BrokerError, DatabaseError, OSError)
RETRY = 0.5


class FaultLog:
    """Logs a fault when it begins, changes or ends, not each time it is met."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._last = ""

    def failed(self, error: Exception) -> None:
        if isinstance(error, DatabaseError):
            connection.close()  # The next query opens a new one.
        if (text := f"{type(error).__name__}: {error}") != self._last:
            self._last = text
            log.warning("%s is held up. %s", self._what, text, exc_info=None if isinstance(error, OUTAGES) else error)

    def recovered(self) -> None:
        if self._last:
            self._last = ""
            log.info("%s works again", self._what)


def repeat(what: str, step: Callable[[], object], stop: Event, every: float = 0.0) -> None:
    """Call `step` until told to stop, `every` seconds apart, whatever it raises."""
    fault_log = FaultLog(what)
    while not stop.is_set():
        try:
            step()
        except Exception as error:  # noqa: BLE001
            fault_log.failed(error)
            stop.wait(RETRY)
        else:
            fault_log.recovered()
            if every:
                stop.wait(every)
    connection.close()


def repeat_in_thread(what: str, step: Callable[[], object], stop: Event, every: float = 0.0) -> Thread:
    thread = Thread(target=repeat, args=(what, step, stop, every), name=what, daemon=True)
    thread.start()
    return thread
