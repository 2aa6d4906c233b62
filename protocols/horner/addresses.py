"""Station numbers, a panel's own points, and Series 90 references such as %R12."""

import re
from dataclasses import dataclass
from typing import Literal

from protocols.errors import SettingError
from protocols.horner.codes import bad_setting

MAX_STATIONS = 32
KEYS = 32
LAST_REFERENCE = 65_536
GLOBAL = 0
"""The device that is no panel, and only holds points of the tables."""

ANALOG_TYPES = {"R": 8, "AI": 10, "AQ": 12}
DISCRETE_TYPES = {"I": 70, "Q": 72, "T": 74, "M": 76}
TYPE_CODES = ANALOG_TYPES | DISCRETE_TYPES
TYPE_NAMES = {code: name for name, code in TYPE_CODES.items()}

POINT_HELP = (
    "screen, key:1 to key:32, keys, status, or a place in the global tables: %R1, %AI1, %AQ1, %I1, %Q1, %T1, %M1"
)


@dataclass(frozen=True, slots=True)
class Reference:
    type: str
    number: int
    """From 1, as in the PLC."""

    @property
    def discrete(self) -> bool:
        return self.type in DISCRETE_TYPES

    def __str__(self) -> str:
        return f"%{self.type}{self.number}"


@dataclass(frozen=True, slots=True)
class PanelItem:
    name: Literal["screen", "keys", "key", "status"]
    key: int = 0


_BY_ADDRESS = {
    "screen": PanelItem("screen"),
    "keys": PanelItem("keys"),
    "status": PanelItem("status"),
    **{f"key:{key}": PanelItem("key", key) for key in range(1, KEYS + 1)},
}


def parse_station(address: str) -> int:
    text = address.strip().lower()
    if text == "global":
        return GLOBAL
    if not re.fullmatch(r"[0-9]{1,2}", text) or not 1 <= int(text) <= MAX_STATIONS:
        raise bad_setting(0xC0, f"'{address}' is no station. Give 1 to {MAX_STATIONS}, or global", "address")
    return int(text)


def parse_reference(text: str) -> Reference | None:
    """Its type is one of the seven; its number is not checked here."""
    match = re.fullmatch(rf"%?({'|'.join(TYPE_CODES)}) ?([0-9]{{1,9}})", text.strip().upper())
    return Reference(match[1], int(match[2])) if match else None


def parse_point(address: str) -> Reference | PanelItem:
    if item := _BY_ADDRESS.get(address.lower().replace(" ", "")):
        return item
    if (reference := parse_reference(address)) is None:
        raise SettingError(f"'{address}' is not a Horner address. Give {POINT_HELP}")
    if not 1 <= reference.number <= LAST_REFERENCE:
        code = 0xC7 if reference.discrete else 0xCA
        raise bad_setting(code, f"There is no {reference}: references run from 1 to {LAST_REFERENCE}", "address")
    return reference
