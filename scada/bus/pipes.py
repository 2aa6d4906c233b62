"""A stream of messages from one process to another, which may be on another machine.

It uses pub/sub, so a large file is neither kept in Redis nor written to its log. Messages are numbered, so that a lost
one is noticed. The reader acknowledges each, and the writer stays only a few ahead.
"""

import secrets
import struct
import time
from threading import Lock
from typing import Any

from scada.bus.client import bus, bus_without_retry

WINDOW = 8
MAX_MESSAGE_BYTES = 2**18
"""A window of these is well within what Redis buffers for a subscriber."""
STALLED_AFTER = 120.0
_SUBSCRIBE_WITHIN = 3.0
_NUMBER = struct.Struct(">Q")


class PipeBroken(Exception):
    """The other end has gone, or a message was lost."""


def _subscribe(channel: str) -> Any:
    subscription = bus().pubsub()
    try:
        subscription.subscribe(channel)
        if subscription.get_message(timeout=_SUBSCRIBE_WITHIN) is None:
            raise PipeBroken
    except BaseException:
        subscription.close()
        raise
    return subscription


def _receive(subscription: Any, timeout: float) -> bytes:
    deadline = time.monotonic() + timeout
    while True:
        message = subscription.get_message(timeout=max(deadline - time.monotonic(), 0))
        if message is None:
            raise PipeBroken
        if message["type"] == "message":
            return bytes(message["data"])


class PipeReader:
    """Make it first, and give its `name` to the writer."""

    def __init__(self) -> None:
        self.name = f"pipe:{secrets.token_hex(16)}"
        self._subscription = _subscribe(self.name)
        self._count = 0

    def read(self, timeout: float) -> bytes:
        message = _receive(self._subscription, timeout)
        if _NUMBER.unpack_from(message)[0] != self._count:
            raise PipeBroken
        self._count += 1
        bus().publish(f"{self.name}:read", self._count)
        return message[_NUMBER.size :]

    def close(self) -> None:
        self._subscription.close()


class PipeWriter:
    """Threads may share it."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._acknowledgements = _subscribe(f"{name}:read")
        self._lock = Lock()
        self._written = 0
        self._read = 0
        self._broken = False

    def write(self, message: bytes) -> None:
        with self._lock:
            if self._broken:
                raise PipeBroken
            self._broken = True  # Until it has gone through.
            while self._written - self._read >= WINDOW:
                self._await_acknowledgement()
            if not bus_without_retry().publish(self._name, _NUMBER.pack(self._written) + message):
                raise PipeBroken
            self._written += 1
            self._broken = False

    def _await_acknowledgement(self) -> None:
        deadline = time.monotonic() + STALLED_AFTER
        while True:
            try:
                self._read = int(_receive(self._acknowledgements, 0.5))
                return
            except PipeBroken:
                ((_, readers),) = bus().pubsub_numsub(self._name)
                if not readers or time.monotonic() > deadline:
                    raise

    def close(self) -> None:
        self._acknowledgements.close()
