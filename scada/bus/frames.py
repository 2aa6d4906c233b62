"""A port's latest frames, kept only while somebody watches its line."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import orjson

from protocols.monitor import Frame
from scada.bus import status
from scada.bus.client import bus

KEPT = 5000
KEPT_SECONDS = 60
WATCH_SECONDS = 10
"""A line is monitored for this long after each `fetch`."""
MOST_AT_ONCE = 1000
CURSOR = r"^([0-9]{1,15}-[0-9]{1,15})?$"


@dataclass(frozen=True, slots=True)
class Fetched:
    frames: list[dict[str, Any]]
    cursor: str
    """Where the next fetch goes on from."""
    missed: bool
    """What followed the given cursor is no longer kept."""


def _name(port_id: int) -> str:
    return f"frames:{port_id}"


def watched(port_ids: Sequence[int]) -> list[bool]:
    return status.wanted([_name(port_id) for port_id in port_ids])


def append(port_id: int, frames: Sequence[Frame]) -> None:
    with bus().pipeline(transaction=False) as pipeline:
        for frame in frames:
            pipeline.xadd(_name(port_id), {"frame": orjson.dumps(frame)}, maxlen=KEPT)
        pipeline.expire(_name(port_id), KEPT_SECONDS)
        pipeline.execute()


def fetch(port_id: int, cursor: str = "") -> Fetched:
    """Oldest first. With no cursor, the latest that are kept."""
    status.want(_name(port_id), WATCH_SECONDS)
    missed = False
    if cursor:
        entries = bus().xrange(_name(port_id), cursor, count=MOST_AT_ONCE + 1)
        missed = bool(entries) and entries[0][0].decode() != cursor
        entries = entries if missed else entries[1:]
    else:
        entries = bus().xrevrange(_name(port_id), count=MOST_AT_ONCE)[::-1]
    frames = [orjson.loads(fields[b"frame"]) for _, fields in entries]
    return Fetched(frames, entries[-1][0].decode() if entries else cursor, missed)
