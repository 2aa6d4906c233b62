"""Addresses as manufacturers' point maps list them, which may be less than a driver needs."""

from dataclasses import dataclass, field
from enum import StrEnum


class Numbering(StrEnum):
    """What a bare number means."""

    REFERENCE = "reference"
    WIRE = "wire"
    FROM_ONE = "from-1"


@dataclass(frozen=True, slots=True)
class ListedAddress:
    address: str
    table: str = ""
    """What its row says of the device's table that holds it."""
    is_state: bool = False
    usual_table: str = ""
    """For a row that names no table. A state goes in that table's counterpart for states."""


@dataclass(slots=True)
class MapAddresses:
    addresses: list[str]
    problems: dict[int, str] = field(default_factory=dict)
    """By position."""
    note: str = ""
    """How bare numbers were understood, if the map does not say."""
