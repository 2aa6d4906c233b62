"""What becomes of an old card's configuration. A driver's `old_card` says how to make one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from protocols.specs import Role


@dataclass(frozen=True, slots=True)
class Conversion:
    ports: list[dict[str, Any]]
    """As in a site file, with their devices and points, but with no `url`."""
    notes: list[str]
    """Sentences on what had no counterpart, and on what is left to do."""


Converter = Callable[[str, Role, Mapping[str, str]], Conversion]
"""From a listing, a role, and where blocks begin if not in their usual places.

Raises `SettingError`, whose message has a line for each mistake.
"""


@dataclass(frozen=True, slots=True)
class OldCard:
    title: str
    role: Role
    """The card's own, which a port takes unless told to poll the card instead."""
    convert: Converter
    blocks: tuple[str, ...] = ()
    """The names of the blocks that may lie elsewhere."""
