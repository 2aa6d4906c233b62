"""The engine's end of the line monitor. The port's thread only keeps the bytes; another decodes them."""

import time
from collections import deque

from protocols.line import Line
from protocols.monitor import Frame, Sighting, Tap
from protocols.specs import PortSpec
from scada.bus.readings import now_ms

MAX_WAITING = 2000


class Monitor:
    def __init__(self) -> None:
        self.watched = False
        self._waiting: deque[Sighting | Frame] = deque()
        self._overflowed = 0
        self._reported = 0
        self._tapped: Line | None = None

    def follow(self, port: PortSpec, line: Line) -> None:
        """From the port's thread, often: puts the tap on or takes it off."""
        if not self.watched:
            line.tap = self._tapped = None
        elif isinstance(line.tap, Tap):
            line.tap.note_silence()
        else:
            news = "The port started again" if self._tapped else "Monitoring began"
            self._keep(Frame(now_ms(), "note", news))
            line.tap, self._tapped = Tap(port, line, self._keep), line

    def take(self, seconds: float) -> list[Frame]:
        """Decoding holds the interpreter, which every port needs, so what would take longer is left out."""
        seen = [self._waiting.popleft() for _ in range(len(self._waiting))]
        frames: list[Frame] = []
        deadline = time.thread_time() + seconds
        for each in seen:
            frames.append(each if isinstance(each, Frame) else each.decode())
            if time.thread_time() > deadline:
                break
        earlier, self._reported = self._reported, self._overflowed
        if left_out := len(seen) - len(frames) + self._reported - earlier:
            words = f"{left_out:,} frames are left out here: they came faster than they can be decoded"
            frames.append(Frame(frames[-1].time if frames else now_ms(), "note", words))
        return frames

    def _keep(self, seen: Sighting | Frame) -> None:
        if len(self._waiting) < MAX_WAITING:
            self._waiting.append(seen)
        else:
            self._overflowed += 1
