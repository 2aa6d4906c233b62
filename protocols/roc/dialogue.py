"""Polls of several exchanges, written as generators that yield requests and are sent the replies."""

from collections.abc import Callable, Generator
from datetime import timedelta
from typing import TypeVar

from protocols.driver import Next
from protocols.errors import DeviceError, Unanswered
from protocols.roc.link import Link
from protocols.roc.messages import Request

T = TypeVar("T")
Steps = Generator[Request, bytes, T]
"""An error reply is raised at the `yield`."""

LONGEST_PAUSE = timedelta(minutes=10)
POINTER_TRUSTED = timedelta(hours=1)
"""For this long, a ring's pointer that has not moved means that nothing is new, and not a whole lap."""


class Dialogue:
    """Makes one exchange for each `run`, so that controls and other polls can come in between.

    An unanswered request is asked again. After a real break the script begins anew,
    because what it had learnt of the device may no longer hold.
    """

    def __init__(self, link: Link, script: Callable[[], Steps[None]], between: Next = Next.CONTINUE) -> None:
        self._link = link
        self._script = script
        self._between = between
        self._pending: tuple[Steps[None], Request] | None = None
        self._misses = 0
        self._heard = link.host.now()

    def forget(self) -> None:
        self._pending = None

    def run(self) -> Next | None:
        pending = self._pending
        self._pending = None
        now = self._link.host.now()
        try:
            if pending is None or abs(now - self._heard) > LONGEST_PAUSE:
                steps = self._script()
                self._misses = 0
                self._heard = now
                pending = steps, next(steps)
            self._pending = pending[0], self._advance(*pending)
        except StopIteration:
            return None
        self._misses = 0
        self._heard = now
        return self._between

    def _advance(self, steps: Steps[None], request: Request) -> Request:
        try:
            reply = self._link.ask(request)
        except Unanswered:
            self._misses += 1
            if self._misses < self._link.line.settings.tries:
                self._pending = steps, request
            raise
        except DeviceError as fault:
            return steps.throw(fault)
        return steps.send(reply)
