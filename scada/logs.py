"""How the log is written: one line for each message, and no message over and over."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

BURST = 5
WINDOW = 600.0
REMEMBERED = 2000


@dataclass(slots=True)
class _Run:
    began: float
    count: int = 0


class Repeats(logging.Filter):
    """Passes the same message `BURST` times in `WINDOW` seconds, and then says how often it was left out.

    A fault that stays is logged once by whoever meets it. This is for one that comes and goes, such as a loose wire.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock = clock
        self._runs: dict[tuple[str, str], _Run] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        now = self._clock()
        key = (record.getMessage(), repr(record.exc_info[1]) if record.exc_info else "")
        run = self._runs.pop(key, None) or _Run(now)
        if now - run.began >= WINDOW:
            if run.count > BURST:
                vars(record)["repeats"] = f" (left out {run.count - BURST:,} times before this)"
            run = _Run(now)
        if len(self._runs) >= REMEMBERED:
            self._runs = {}
        self._runs[key] = run
        run.count += 1
        if run.count == BURST:
            vars(record)["repeats"] = f" (it keeps coming, and is left out for up to {WINDOW / 60:.0f} minutes)"
        return run.count <= BURST


class Lines(logging.Formatter):
    """What a device or a stranger sent cannot forge a line or drive the terminal."""

    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(processName)s: %(message)s")

    def formatMessage(self, record: logging.LogRecord) -> str:
        line = super().formatMessage(record) + vars(record).get("repeats", "")
        return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)
