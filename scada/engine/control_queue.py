"""The controls that wait for one port's line. Like its releases, they outlast the port's edits and restarts."""

import time
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial

from scada.bus.channels import Order
from scada.controls import pulses
from scada.controls.models import Control, State
from scada.controls.transitions import fetch, transition
from scada.engine.db_writer import DatabaseWriter

CLAIM_PATIENCE = 0.5
"""Seconds for which the line is kept free for a control whose claim the database has not answered yet."""
BACKLOG = 1.0
"""Once a remote master's writes have waited this many seconds, its repeats are no longer queued one behind another."""
OVERTAKEN = "A later control on the same point took its place, so it was not sent."


@dataclass(frozen=True, slots=True)
class Claim:
    """The database has agreed, once and for all, that this engine sends the control."""

    control: Control
    deadline: float
    """On the monotonic clock."""


@dataclass(eq=False, slots=True)
class Request:
    id: int
    received: float
    point_id: int | None = None
    off: bool = False
    machine: bool = False
    setting: str = ""
    after: list[int] = field(default_factory=list)
    key_heard: float = 0.0
    """When its key was last known to be down."""
    withdrawn: str = ""
    """Why it must not be sent after all."""
    claim: Future[Claim | None] | None = None
    claim_began: float = 0.0
    not_before: float = 0.0
    """It waits for something else, such as an opposed output on another port, and others may pass it."""

    @classmethod
    def of(cls, order: Order) -> "Request":
        return cls(
            order["id"],
            order["received"],
            point_id=order.get("point"),
            off=order.get("off", False),
            machine=order.get("machine", False),
            setting=order.get("setting", ""),
            after=order.get("after", []),
        )

    @property
    def stalled(self) -> bool:
        """The database is slow to answer its claim."""
        waiting = self.claim is not None and not self.claim.done()
        return waiting and time.monotonic() - self.claim_began >= CLAIM_PATIENCE


class ControlQueue:
    """People's controls and machines' wait in two lanes, each in the order of arrival."""

    def __init__(self, db_writer: DatabaseWriter) -> None:
        self._db_writer = db_writer
        self._waiting: list[Request] = []

    def __len__(self) -> int:
        return len(self._waiting)

    def __contains__(self, request: Request) -> bool:
        return request in self._waiting

    def find(self, control_id: int) -> Request | None:
        return next((request for request in self._waiting if request.id == control_id), None)

    def add(self, request: Request) -> None:
        if self.find(request.id):
            return
        for earlier in self._overtaken_by(request):
            self.withdraw(earlier, State.CANCELLED, OVERTAKEN)
        self._waiting.append(request)

    def next_in_lane(self, *, machine: bool) -> Request | None:
        now = time.monotonic()
        for request in self._waiting:
            if request.machine != machine:
                continue
            if request.not_before <= now:
                return None if request.stalled else request
            if machine:  # A program may count on the order of its writes.
                return None
        return None

    def remove(self, request: Request) -> None:
        if request in self._waiting:
            self._waiting.remove(request)

    def withdraw(self, request: Request, state: State, cause: str) -> None:
        """It is not sent. If it is being claimed, that is put on record when the database answers."""
        request.withdrawn = cause
        self.remove(request)
        if request.claim is None:
            self._db_writer.put(partial(_end_unclaimed, request.id, state, cause))
        else:
            request.claim.add_done_callback(partial(self._end_claim, request.id, state, cause))

    def withdraw_all(self, cause: str) -> None:
        for request in list(self._waiting):
            self.withdraw(request, State.EXPIRED, cause)

    def _overtaken_by(self, later: Request) -> list[Request]:
        """An earlier control must never reach a point after a later one has, and undo it."""
        if later.point_id is None:
            return []
        if not later.machine:
            same_point = [request for request in self._waiting if request.point_id == later.point_id]
            return [request for request in same_point if request.machine or request.not_before]
        lane = [request for request in self._waiting if request.machine]
        if not lane or later.received - lane[0].received < BACKLOG:
            return []
        last = lane[-1]
        is_repeat = later.setting and last.setting == later.setting and last.point_id == later.point_id
        return [last] if is_repeat else []

    def _end_claim(self, control_id: int, state: State, cause: str, answer: Future[Claim | None]) -> None:
        claim = None if answer.exception() else answer.result()
        if claim is None:
            self._db_writer.put(partial(_end_unclaimed, control_id, state, cause))
        else:
            self._db_writer.put(partial(transition, claim.control, state, cause))
            self._db_writer.put(partial(pulses.never_started, claim.control))


def _end_unclaimed(control_id: int, state: State, cause: str) -> None:
    control = fetch(control_id)
    if control:
        transition(control, state, cause, only_if={"claimed": False, "state": State.SENT})
