"""What the evaluator has learnt from earlier readings, and cannot find again in the database or the latest readings.

It passes from one evaluator to the next at an edit. For a restart it is kept in Redis, beside the stream that it came
from.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from scada.alarms.rates import WINDOW
from scada.bus.client import bus
from scada.bus.readings import Batch, Rows

KEY = "readings:alarms:1"
"""A new layout gets a new number."""
RULE = np.dtype([("rule", "<i8"), ("basis", "<u4"), ("on_delay", "<f8"), ("off_delay", "<f8")])
"""`basis` is a version of what the rule measures. Delays are in ms."""
DERIVED = np.dtype([("point", "<i8"), ("meaning", "<u4"), ("lineage", "<u4"), ("trusted_from", "<f8")])
"""A served or calculated point that some rule depends on."""


@dataclass(frozen=True, slots=True)
class Checkpoint:
    rules: Rows
    windows: Rows
    readings: Batch
    derived: Rows

    def save(self, client: Any) -> None:
        rows, notes = self.readings.encode()
        parts = {
            "rules": self.rules.tobytes(),
            "windows": self.windows.tobytes(),
            "derived": self.derived.tobytes(),
            "rows": rows,
            "notes": notes,
            "meanings": self.readings.encode_meanings(),
        }
        client.hset(KEY, mapping=parts)

    @classmethod
    def load(cls) -> Self | None:
        parts = bus().hgetall(KEY)
        if not parts:
            return None
        return cls(
            np.frombuffer(parts[b"rules"], RULE),
            np.frombuffer(parts[b"windows"], WINDOW),
            Batch.decode(parts[b"rows"], parts[b"notes"], parts[b"meanings"]),
            np.frombuffer(parts[b"derived"], DERIVED),
        )
