"""From a point map's rows to the entries that a site file would give."""

import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from protocols.options import Options
from scada.configure.pointmap.spellings import read_order, read_truth, read_type, swap_words
from scada.configure.sitefile.parser import read_value
from scada.configure.sitefile.parts import POINT_PARTS
from scada.configure.sitefile.problems import Entry, ImportFailed, Problems
from scada.tables.choices import DECIMAL
from scada.tables.numerals import Numerals
from scada.tables.reader import Cell, Row, Table, text

NUMBERS = ("scale", "divisor", "offset", "decimals", "no_reading", "poll", "min", "max", "step", "deadband")
TRUTHS = ("writable", "read_only", "key", "history", "swap_words")
NOTHING = ("", "-", "\u2013", "\u2014", "n/a", "na", "none")

_RANGE = re.compile(r"(.+?)\s*(?:\.\.+|…|~|\bto\b|(?<=[0-9 ])[-\u2013](?=[ 0-9+-]))\s*(.+)")
_STATE = re.compile(r"\s*([-+]?[0-9]+)\s*[=:]\s*(.*?)\s*(?:[;,|\n](?=\s*[-+]?[0-9]+\s*[=:])|;?$)", re.DOTALL)


class _Wrong(Exception):
    """A cell cannot be read."""


class RowEntry(Entry):
    """Its places are worked out only when a problem needs one."""

    def __init__(self, row: int, columns: Mapping[str, str]) -> None:
        super().__init__(f"row {row}")
        self.partial = True
        self._columns = columns

    def where(self, key: str = "") -> str:
        return f"{self.place}, {self._columns[key]}" if key in self._columns else self.place


class EntryReader:
    def __init__(
        self, table: Table, rows: Sequence[Row], mapping: Mapping[str, int], answers: Mapping[str, str]
    ) -> None:
        self.problems = Problems()
        self._table = table
        self._rows = rows
        self._mapping = mapping
        self._columns = {key: table.column_name(column) for key, column in mapping.items()}
        numbers = (cells[column] for key, column in mapping.items() if key in NUMBERS for _, cells in rows)
        self._numerals = Numerals(numbers, table.separator, answers.get(DECIMAL.name, ""))
        self._vague: set[str] = set()

    def entries(self, point_options: type[Options]) -> Iterator[Entry]:
        """A cell that is wrong is left out. `table` and `implied_options` are for the caller to take."""
        for number, cells in self._rows:
            entry = RowEntry(number, self._columns)
            if len(cells) > len(self._table.titles):
                self.problems.add(entry, "", self._table.too_wide(cells))
                continue
            for key, column in self._mapping.items():
                try:
                    entry[key] = self._cell(key, cells[column], entry)
                except _Wrong as wrong:
                    self.problems.add(entry, key, str(wrong))
            self._combine(entry, point_options)
            yield entry
        if self._vague:
            self._table.notes.append(f"Read as 16 bits wide, as in a PLC: {', '.join(sorted(self._vague))}.")

    def _cell(self, key: str, cell: Cell, entry: Entry) -> object:
        words = text(cell)
        if not words:
            return None
        if key in NUMBERS:
            return None if words.lower() in NOTHING else self._number(cell)
        if key in TRUTHS:
            if (truth := read_truth(words, key == "writable")) is None:
                raise _Wrong(f"'{words[:40]}' is neither yes nor no.")
            return truth
        if key == "value":
            return words if "," not in words or (number := self._numerals.read(cell)) is None else number
        if key in ("options", "states", "range", *POINT_PARTS):
            return self._compound(key, words, entry)
        return words

    def _number(self, cell: Cell) -> float:
        if (number := self._numerals.read(cell)) is not None:
            return number
        if ratio := re.fullmatch(r"1 ?/ ?([1-9][0-9]{0,9})", text(cell)):
            return 1 / int(ratio[1])
        raise _Wrong(f"'{text(cell)[:40]}' is not a number.")

    def _compound(self, key: str, words: str, entry: Entry) -> object:
        """As in a site file, or for states and ranges as people write them."""
        if key == "states" and words[0] not in "[{":
            pairs = _STATE.findall(words) if _STATE.match(words) else None
            return dict(pairs) if pairs else [each.strip() for each in words.split(";")] if ";" in words else words
        if key == "range" and words[0] != "[":
            if not (ends := _RANGE.fullmatch(words[:100])):
                raise _Wrong(f"'{words[:40]}' is not a range such as 0 to 100.")
            return [self._number(end) for end in ends.groups()]
        try:
            return read_value(words if words[0] in "[{" else f"{{{words}}}", entry.where(key))
        except ImportFailed:
            raise _Wrong("Write this as in a site file, such as {name: value} or [{name: value}].") from None

    def _combine(self, entry: Entry, point_options: type[Options]) -> None:
        """Fold what other programs' columns say into the point's own keys."""
        implied: dict[str, object] = {}
        if order := entry.text("order"):
            entry["order"] = read_order(order, self._table.titles[self._mapping["order"]])
        if words := entry.text("type"):
            kind = read_type(words[:100])
            entry["type"] = kind.type
            if kind.order and not order:
                entry["order"] = kind.order
            if kind.length and "length" in point_options.model_fields:
                implied["length"] = kind.length
            if kind.vague:
                self._vague.add(words)
        if entry.pop("swap_words", None):
            entry["order"] = swap_words(entry.text("order") or "ABCD")
        if "read_only" in entry:
            entry.setdefault("writable", entry.pop("read_only") is False)
        if "divisor" in entry:
            self._rescale(entry, "divisor", entry.pop("divisor"), -1)
        if "transform" in entry:
            self._transform(entry, implied)
        if implied:
            entry["implied_options"] = implied

    def _transform(self, entry: Entry, implied: dict[str, object]) -> None:
        words = str(entry.pop("transform") or "")
        call = re.fullmatch(r"(\w+)\s*(?:\(\s*(.*?)\s*\))?", words[:100].lower())
        function, argument = call.groups("") if call else ("", "")
        entry.setdefault("scale", None)
        if function in ("scale", "scale_int") and (factor := self._factor(argument)) is not None:
            self._rescale(entry, "transform", factor, 1)
        elif function == "mod10k" and (reverse := read_truth(argument or "false")) is not None:
            implied["mod10k"] = True
            order = entry.text("order") or "ABCD"
            entry["order"] = swap_words(order) if reverse else order
        elif words and function != "no_op":
            message = f"'{words[:40]}' cannot be applied. Use scale(NUMBER) or mod10k(True), or a calculated point."
            self.problems.add(entry, "transform", message)

    def _factor(self, argument: str) -> float | None:
        """It is a program's text, so its decimal mark is a point."""
        return Numerals((), ",", "comma" if "," in argument else "point").read(argument)

    def _rescale(self, entry: Entry, key: str, factor: object, power: int) -> None:
        entry.setdefault("scale", None)
        if factor is None:
            return
        try:
            scale = 1 if entry["scale"] is None else entry["scale"]
            entry["scale"] = float(Fraction(str(scale)) * Fraction(str(factor)) ** power)
        except (ZeroDivisionError, OverflowError):
            self.problems.add(entry, key, f"{factor} gives no usable scale.")
