"""A history file's cells as values of a point."""

import math
import re
from collections.abc import Iterable

from protocols.values import DataType
from scada.bus.readings import EXACT_BELOW
from scada.plant.catalog import PointInfo
from scada.plant.scaling import MAX_TEXT
from scada.tables.numerals import Numerals
from scada.tables.reader import Cell, simplified, text

_ON = re.compile(r"on|true|yes|active|running|run|ein|wahr|vrai")
_OFF = re.compile(r"off|false|no|inactive|stopped|stop|aus|falsch|faux")
_NO_VALUE = re.compile(r"|-+|\?+|[-+]?(nan|inf|infinity)|null|none|n/?a|bad|no data|error|#[a-z/0_]+[!?]?")
_GOOD = re.compile(r"|good.*|ok|192")
_REMEMBERED = 50_000

Value = float | int | str
"""NaN if the cell says that there was none. An int is one that a float cannot hold."""


def is_good(quality: Cell) -> bool:
    """192 is OPC's code."""
    return bool(_GOOD.fullmatch(simplified(text(quality))))


class ValueReader:
    def __init__(self, point: PointInfo, numerals: Numerals, units: Iterable[str] = ()) -> None:
        self._point = point
        self._numerals = numerals
        self._units = [unit for unit in (*units, point.unit) if unit]
        self._states = {words.casefold(): code for code, words in point.states.items()}
        self._known: dict[Cell, Value | None] = {}

    def read(self, cell: Cell) -> Value | None:
        """None if the point cannot have it."""
        if cell in self._known:
            return self._known[cell]
        value = self._read(cell)
        if len(self._known) < _REMEMBERED:
            self._known[cell] = value
        return value

    def _read(self, cell: Cell) -> Value | None:
        if self._point.type is DataType.STRING:
            return math.nan if cell == "" else text(cell) if len(text(cell)) <= MAX_TEXT else None
        if isinstance(cell, str) and cell.casefold() in self._states:
            return float(self._states[cell.casefold()])
        if (number := self._numerals.read(cell)) is None:
            number = self._from_words(text(cell))
        if number is None or (self._point.type is DataType.BOOL and number not in (0, 1) and not math.isnan(number)):
            return None
        return number if isinstance(number, int) and EXACT_BELOW <= abs(number) < 2**64 else float(number)

    def _from_words(self, words: str) -> float | None:
        if _NO_VALUE.fullmatch(words.lower()):
            return math.nan
        if _ON.fullmatch(plain := simplified(words)) or _OFF.fullmatch(plain):
            return float(bool(_ON.fullmatch(plain)))
        unit = next((unit for unit in self._units if words.endswith(unit)), None)
        return self._numerals.read(words.removesuffix(unit).rstrip()) if unit else None

    def refusal(self, cell: Cell) -> str:
        point = self._point
        shown = text(cell)[:40]
        if point.type is DataType.STRING:
            return f"The text is longer than {MAX_TEXT} characters."
        words = ", ".join(list(point.states.values())[:10])
        if point.type is DataType.BOOL:
            return f"'{shown}' is not a state of {point.name}, which takes {words or 'On, Off'}, 1 and 0."
        return f"'{shown}' is not a number{f', nor one of {words}' * bool(words)}. An empty cell marks a gap."
