"""What becomes of an old card's configuration. A protocol's `legacy.convert(text)` gives one."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Conversion:
    ports: list[dict[str, Any]]
    """As in a site file, with their devices and points, but with no `url`."""
    notes: list[str]
    """Sentences on what had no counterpart, and on what is left to do."""
