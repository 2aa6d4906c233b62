"""How far each download has come, kept in Redis so that any web process can tell the page.

The page makes up a name for the download, and sends it as `?progress=NAME`. A name is its user's own.
"""

import re
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import orjson
from redis import RedisError

from scada.bus.client import bus
from scada.exports.files import PREPARING, ExportFailed

NAME = r"^[A-Za-z0-9_-]{1,64}$"
STORE_EVERY = 0.25
KEPT_SECONDS = 60


@dataclass(slots=True)
class ExportProgress:
    state: Literal["unknown", "running", "done", "failed", "cancelled"] = "unknown"
    filename: str = ""
    detail: str = ""
    """What it is doing, or why it failed."""
    fraction: float | None = None
    """From 0 to 1, if that is known."""
    size: int = 0
    """Bytes sent so far."""


class Cancelled(ExportFailed):
    def __init__(self) -> None:
        super().__init__("The export was cancelled.", 409)


def _key(user_id: int | None, name: str) -> str:
    return f"export:{user_id}:{name}"


def look_up(user_id: int | None, name: str) -> ExportProgress:
    stored = bus().get(_key(user_id, name))
    return ExportProgress(**orjson.loads(stored)) if stored else ExportProgress()


def cancel(user_id: int | None, name: str) -> None:
    bus().set(f"{_key(user_id, name)}:cancelled", 1, ex=KEPT_SECONDS)


class Tracker:
    """Follows one download. With no name, it stores nothing."""

    def __init__(self, user_id: int | None, name: str) -> None:
        if name and not re.fullmatch(NAME, name):
            raise ExportFailed("progress: Give up to 64 letters, digits, hyphens and underscores.", 422)
        self._key = _key(user_id, name) if name else None
        self._progress = ExportProgress("running", detail=PREPARING)
        self._stored = 0.0

    def advance(self, stage: str, done: int, total: int) -> None:
        """Raises `Cancelled` once the user has asked for that."""
        self._progress.detail = stage
        self._progress.fraction = min(max(done / total, 0), 1) if total else None
        if self._key and time.monotonic() - self._stored >= STORE_EVERY:
            self._store()
            with suppress(RedisError):
                if bus().exists(f"{self._key}:cancelled"):
                    raise Cancelled

    def begin(self, filename: str) -> None:
        self._progress.filename = filename

    def count(self, chunk: bytes) -> None:
        self._progress.size += len(chunk)

    def finish(self) -> None:
        self._progress.state = "done"
        self._progress.detail = ""
        self._progress.fraction = 1
        self._store()

    def fail(self, error: BaseException) -> None:
        abandoned = isinstance(error, Cancelled | GeneratorExit)
        self._progress.state = "cancelled" if abandoned else "failed"
        self._progress.detail = "" if abandoned else str(error)
        self._store()

    def _store(self) -> None:
        self._stored = time.monotonic()
        if self._key:
            with suppress(RedisError):
                bus().set(self._key, orjson.dumps(self._progress), ex=KEPT_SECONDS)
