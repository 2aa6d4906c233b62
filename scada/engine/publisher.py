"""Sends readings to Redis, so that no line ever waits for it."""

import logging
import time
from collections import deque
from contextlib import suppress
from threading import Condition

from redis import RedisError

from scada.bus.client import bus
from scada.bus.groups import OVERFLOWS
from scada.bus.readings import Batch
from scada.bus.stream import publish

log = logging.getLogger(__name__)

MAX_BUFFERED = 5_000_000
"""Readings kept through a Redis outage, about 130 MB. Beyond that the oldest are dropped."""
MAX_ENTRY = 5000
SPACING = 0.005
"""Each entry wakes every reader of the stream, so what comes hard on the heels of one waits for company."""
FEW = 50
SPACING_OF_FEW = 0.05
SWAMPED_BY = 20_000
"""Readings by which the queue may grow while Redis answers."""


class Publisher:
    def __init__(self) -> None:
        self.buffered = 0
        self.swamped = False
        """Polling outruns publishing, and must give way: busy ports leave this one thread too little of the GIL."""
        self._lowest = 0
        """The shortest that the queue has been since Redis last failed."""
        self._queue: deque[Batch] = deque()
        self._changed = Condition()
        self._sending: Batch | None = None
        self._overflowed = False
        self._sent = 0.0
        self._awaited = 1
        """How many readings are worth waking the sender for."""

    def put(self, batch: Batch) -> None:
        with self._changed:
            self._queue.append(batch)
            self.buffered += len(batch.rows)
            while self.buffered > MAX_BUFFERED:
                self.buffered -= len(self._queue.popleft().rows)
                self._overflowed = True
            if self.buffered >= self._awaited:
                self._changed.notify()

    def step(self, wait: float = 0.5) -> None:
        """Whatever has gathered goes as one entry, so batches grow by themselves under load."""
        if self._sending is None:
            self._sending = self._gather(wait)
        if self._sending is not None:
            try:
                publish(self._sending)
            except RedisError:
                self._lowest = MAX_BUFFERED
                self.swamped = False
                raise
            self._sending = None
            self._sent = time.monotonic()
            self._lowest = min(self._lowest, self.buffered)
            self.swamped = self.buffered > self._lowest + SWAMPED_BY
        if self._overflowed:
            bus().incr(OVERFLOWS)
            self._overflowed = False
            log.error("Readings were dropped: Redis was away for longer than the buffer lasts")

    def flush(self) -> None:
        """For shutting down, once nothing else calls `step`."""
        with suppress(RedisError):
            while self._queue or self._sending:
                self.step(0)

    def _gather(self, wait: float) -> Batch | None:
        batches = []
        size = 0
        with self._changed:
            self._await(MAX_ENTRY, min(self._sent + SPACING - time.monotonic(), wait))
            self._await(FEW, min(self._sent + SPACING_OF_FEW - time.monotonic(), wait))
            self._await(1, wait)
            while self._queue and size < MAX_ENTRY:
                batches.append(self._queue.popleft())
                size += len(batches[-1].rows)
            self.buffered -= size
        return Batch.join(batches) if batches else None

    def _await(self, readings: int, seconds: float) -> None:
        self._awaited = readings
        if seconds > 0:
            self._changed.wait_for(lambda: self.buffered >= readings, seconds)
