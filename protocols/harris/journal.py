"""An RTU's events, rationed so that a busy master cannot bury everything else in the journal."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from protocols.harris.messages import FREEZE_CHOICES
from protocols.host import DeviceEvent, Host, Pulse
from protocols.specs import DeviceSpec, PointSpec

BURST = 60
"""Events of one kind that may come at any pace."""
SPACING = 20.0
"""Seconds in which one more is earned."""


@dataclass(slots=True)
class _RateLimit:
    counted_at: float
    left: float = BURST
    skipped: int = 0


class Journal:
    def __init__(self, device: DeviceSpec, host: Host, monotonic: Callable[[], float]) -> None:
        self._device = device
        self._host = host
        self._monotonic = monotonic
        self._rations: dict[str, _RateLimit] = {}

    def add(self, kind: str, text: str, **data: Any) -> None:
        now = self._monotonic()
        rate_limit = self._rations.setdefault(kind, _RateLimit(now))
        rate_limit.left = min(rate_limit.left + (now - rate_limit.counted_at) / SPACING, BURST)
        rate_limit.counted_at = now
        if rate_limit.left < 1:
            rate_limit.skipped += 1
            return
        if rate_limit.skipped:
            text += f" ({rate_limit.skipped} more since the last one listed)"
            data["skipped"] = rate_limit.skipped
        rate_limit.left = rate_limit.left - 1
        rate_limit.skipped = 0
        self._host.event(self._device, DeviceEvent(kind, text, data=data))

    def pulse(self, point: PointSpec, pulse: Pulse, way: str) -> None:
        """`way` says who told whom: "from the master"."""
        text = f"Raise/lower {way}: {pulse.direction} {point.name} for {pulse.duration_ms} ms"
        self.add("raise_lower", text, point=point.name, direction=pulse.direction, duration_ms=pulse.duration_ms)

    def freeze(self, minutes: int, way: str) -> None:
        self.add("freeze_interval", f"Freeze interval {way}: {FREEZE_CHOICES[minutes].lower()}", minutes=minutes)
