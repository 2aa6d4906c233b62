"""The one gate before a frame that acts, for every write from every origin.

The line asks the gate just before each frame's first byte. Whoever is about to write leaves a `Permit` there, which
says until when the write may go and what could forbid it. The gate tries the permit against the newest settings and
tag-outs that this process has heard of. It works from memory, so it never waits. The runner checks the lease at the
same moment.

Only a release passes unasked. An acting frame that comes with no permit at all is held to what holds for the whole
port.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from protocols.errors import Refused
from scada.controls.models import TagOut
from scada.plant.catalog import Catalog

Check = Callable[[Catalog, Sequence[TagOut]], str]
"""Gives the reason why a write may not go ahead, or nothing."""


class TooLate(Refused):
    pass


@dataclass(slots=True)
class Permit:
    checks: list[Check] = field(default_factory=list)
    deadline: float = math.inf
    """On the monotonic clock."""
    every_frame_acts: bool = False
    """The driver has not promised to mark the frame that acts."""
    acting_frames: int = 0
    """How many have passed."""


def marks_frames(method: Callable[..., Any]) -> bool:
    """Whether a master's method is decorated with `marks_acting_frame`."""
    return getattr(method, "marks_acting_frame", False)


class Gate:
    def __init__(self, port_id: int, plant: Callable[[], Catalog], tags: Callable[[], Sequence[TagOut]]) -> None:
        self.permit: Permit | None = None
        self.releasing = False
        self._port_id = port_id
        self._plant = plant
        self._tags = tags

    @contextmanager
    def admitting(self, permit: Permit) -> Iterator[None]:
        earlier = self.permit
        self.permit = permit
        try:
            yield
        finally:
            self.permit = earlier

    @contextmanager
    def open_for_release(self) -> Iterator[None]:
        self.releasing = True
        try:
            yield
        finally:
            self.releasing = False

    def before_frame(self, acts: bool) -> None:
        """Raises `Refused` to stop the frame."""
        permit = self.permit
        if self.releasing:
            return
        if permit and (acts or permit.every_frame_acts):
            self.verify(permit)
            permit.acting_frames += 1
        elif acts:
            self.verify(Permit([self._port_obstacle]))

    def verify(self, permit: Permit) -> None:
        if time.monotonic() >= permit.deadline:
            raise TooLate("Its deadline passed before the line was free, so nothing was sent")
        plant = self._plant()
        tags = self._tags()
        for check in permit.checks:
            cause = check(plant, tags)
            if cause:
                raise Refused(cause)

    def _port_obstacle(self, plant: Catalog, tags: Sequence[TagOut]) -> str:
        port = plant.ports.get(self._port_id)
        if port is None or not port.enabled:
            return "The port is switched off."
        if port.read_only:
            return f"Port {port.name} is read-only."
        return ""
