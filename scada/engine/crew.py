"""The threads that all of a process's engines share, so that no line waits for Redis or the database."""

import time
from threading import Event, Thread

from scada.controls.models import TagOut
from scada.controls.tagouts import tag_outs
from scada.engine.clerk import Clerk
from scada.engine.publisher import Publisher
from scada.engine.sources import Feeder
from scada.loops import repeat_in_thread
from scada.plant.catalog import Catalog, catalog

WATCH_EVERY = 0.25
OUT_OF_TOUCH = 2.0


class Crew:
    def __init__(self) -> None:
        self.publisher = Publisher()
        self.clerk = Clerk()
        self.registrar = Clerk()
        """For remote masters' controls, which must not queue behind archives."""
        self.feeder = Feeder()
        self.plant: Catalog | None = None
        self.tags: list[TagOut] = []
        self._stop = Event()
        self._threads: list[Thread] = []
        self._watched = 0.0

    @property
    def in_touch(self) -> bool:
        """The database answers, as it must for a port to start."""
        return catalog.confirmed and time.monotonic() - self._watched < OUT_OF_TOUCH

    def start(self) -> None:
        self._threads = [
            repeat_in_thread("Publishing readings", self.publisher.step, self._stop),
            repeat_in_thread("Storing events and archives", self.clerk.step, self._stop),
            repeat_in_thread("Storing remote controls", self.registrar.step, self._stop),
            repeat_in_thread("Following sources", self.feeder.step, self._stop),
            repeat_in_thread("Watching the configuration", self._watch, self._stop, WATCH_EVERY),
        ]

    def stop(self) -> None:
        self.registrar.catch_up(1)
        self.clerk.catch_up(3)
        self._stop.set()
        self._threads[0].join(2)
        self.publisher.flush()

    def _watch(self) -> None:
        self.tags = tag_outs()
        self.plant = catalog()
        self._watched = time.monotonic()
