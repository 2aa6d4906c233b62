"""Every input and result as it stood at the calculator's place in the stream. It is kept in Redis."""

import struct
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from scada.bus.client import bus
from scada.bus.readings import Quality
from scada.calculated.evaluation import Operand

KEY = "readings:calculations:1"
"""A hash by point id. A new layout gets a new number."""
_NUMBERS = struct.Struct("<IdBqd")


class Saved(NamedTuple):
    lineage: int
    operand: Operand


def load() -> dict[int, Saved]:
    saved = {}
    for point_id, packed in bus().hgetall(KEY).items():
        lineage, value, quality, time, expires = _NUMBERS.unpack_from(packed)
        reason = packed[_NUMBERS.size :].decode()
        saved[int(point_id)] = Saved(lineage, Operand(value, Quality(quality), time, expires, reason))
    return saved


def save(changed: Mapping[int, Saved], client: Any) -> None:
    fields = {}
    for point_id, (lineage, operand) in changed.items():
        numbers = _NUMBERS.pack(lineage, operand.value, operand.quality, operand.time, operand.expires)
        fields[point_id] = numbers + operand.reason.encode(errors="replace")
    if fields:
        client.hset(KEY, mapping=fields)


def forget(point_ids: Iterable[int]) -> None:
    unwanted = list(point_ids)
    if unwanted:
        bus().hdel(KEY, *unwanted)


def clear() -> None:
    bus().delete(KEY)
