"""A listing's words by address, and the blocks that a card reads from them."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TypeVar

from protocols.errors import SettingError
from protocols.legacy import Conversion, Converter
from protocols.listing.problems import BadWord, ListingError, Missing, Problems, naming_also
from protocols.listing.rows import UNNAMED, Address, find_rows, parse_address
from protocols.specs import Role

LAST_VALUE = 0xFFFF
RUNS_SHOWN = 20
T = TypeVar("T")


class Listing:
    """It keeps track of the words that were read, so that nothing is dropped unreported."""

    def __init__(self, text: str, starts: Mapping[str, str]) -> None:
        self.values: dict[Address, int] = {}
        """Unsigned, though a PLC prints a word with bit 15 set as negative."""
        self.lines: dict[Address, int] = {}
        self.read: set[Address] = set()
        self.starts = starts
        self._hex_lines: list[int] = []
        self.typos = Problems()
        """Rows and words that could not be read, and are left out."""
        rows = find_rows(text, self.typos)
        if not rows and not self.typos.found:
            raise ListingError("No words were found. Give rows of an address and its words, as in N7:50 1 25 2 180")
        all_hex = _looks_hex([value for row in rows for value in row.values])
        for row in rows:
            if in_hex := all_hex or (len(row.values) > 2 and _looks_hex(row.values)):
                self._hex_lines.append(row.line)
            for at, value in enumerate(row.values):
                with self.typos:
                    self._add(row.line, row.start.plus(at), value, in_hex=in_hex)
        if not self.values:
            self.typos.raise_any()
        self.files = list(dict.fromkeys(address.file for address in self.values))

    def _add(self, line: int, address: Address, text: str, *, in_hex: bool) -> None:
        value = _value(text, in_hex=in_hex)
        if value is None or not -0x8000 <= value <= LAST_VALUE:
            raise ListingError(
                f"Line {line}, {address}: '{text[:20]}' is not a word. Give -32768 to 65535, or hex as in 0x4003"
            )
        if self.values.setdefault(address, value & LAST_VALUE) != value & LAST_VALUE:
            raise ListingError(
                f"Line {line}, {address}: it is {value} here, but {self.values[address]} on line {self.lines[address]}"
            )
        self.lines.setdefault(address, line)

    def block(self, name: str, *usual: Address | str) -> "Block":
        """Where the user said, or else at the first usual place whose file is listed."""
        if given := self.starts.get(name):
            if (start := parse_address(given)) is None or start not in self.values:
                raise SettingError(f"The listing has no word '{given}' for '{name}' to begin at", field="at")
            return Block(self, start)
        places = [place for each in usual if (place := parse_address(each) if isinstance(each, str) else each)]
        return Block(self, next((place for place in places if place.file in self.files), places[-1]))

    def configuration(self, *others: Address) -> "Block":
        return self.block("config", Address(UNNAMED, 0), *others, "N7:0")

    def notes(self) -> Iterator[str]:
        """Call it last."""
        if self._hex_lines:
            yield f"Rows whose words all have four digits were read as hex, from line {self._hex_lines[0]}."
        unread = [address for address, value in self.values.items() if value and address not in self.read]
        runs = []
        for _, group in groupby(enumerate(unread), lambda pair: pair[1].plus(-pair[0])):
            first, *rest = (address for _, address in group)
            runs.append(f"{first} to {rest[-1]}" if rest else str(first))
        if runs:
            more = f" and {len(runs) - RUNS_SHOWN} more" if len(runs) > RUNS_SHOWN else ""
            yield f"These words are not zero, and have no counterpart: {', '.join(runs[:RUNS_SHOWN])}{more}."


@dataclass(frozen=True, slots=True)
class Block:
    """Words by their offset from a start."""

    listing: Listing
    start: Address

    def at(self, offset: int) -> "Block":
        return Block(self.listing, self.start.plus(offset))

    def peek(self, count: int) -> list[int]:
        """Those of the first words that are listed, without counting them as read."""
        values = self.listing.values
        return [values[address] for offset in range(count) if (address := self.start.plus(offset)) in values]

    def get(self, offset: int) -> int:
        """0 if it is not listed."""
        self.listing.read.add(address := self.start.plus(offset))
        return self.listing.values.get(address, 0)

    def word(self, offset: int, what: str, low: int = 0, high: int = LAST_VALUE) -> int:
        if not self.at(offset).peek(1):
            raise Missing(f"{self.start.plus(offset)} is not in the listing: it must give {what}")
        if not low <= (value := self.get(offset)) <= high:
            allowed = str(low) if low == high else f"from {low} to {high}"
            raise self.error(offset, f"{what} must be {allowed}, not {value}")
        return value

    def choice(self, offset: int, what: str, meanings: Mapping[int, T]) -> T:
        if (value := self.word(offset, what)) not in meanings:
            raise self.error(offset, f"{what} must be one of {', '.join(map(str, meanings))}, not {value}")
        return meanings[value]

    def name(self, offset: int = 0) -> str:
        address = self.start.plus(offset)
        return f"Line {self.listing.lines[address]}, {address}" if address in self.listing.lines else str(address)

    def error(self, offset: int, message: str) -> BadWord:
        return BadWord(f"{self.name(offset)}: {message}")

    def without_counterpart(self, names: Mapping[int, str], reason: str) -> Iterator[str]:
        if given := [f"{name} ({self.start.plus(offset)})" for offset, name in names.items() if self.get(offset)]:
            yield f"No counterpart, since {reason}: {', '.join(given)}."


def from_listing(convert: Callable[[Listing, Role], Conversion]) -> Converter:
    """A card's converter. It names every mistake in the text, and notes the words that `convert` did not read."""

    def converter(text: str, role: Role, starts: Mapping[str, str]) -> Conversion:
        listing = Listing(text, starts)
        with naming_also(listing.typos):
            conversion = convert(listing, role)
        return replace(conversion, notes=[*conversion.notes, *listing.notes()])

    return converter


def _looks_hex(values: Sequence[str]) -> bool:
    """In its hex radix a PLC pads each word to four digits, and in decimal it does not."""
    padded = all(re.fullmatch(r"[0-9a-fA-F]{4}", value) for value in values)
    return padded and any(value[0] == "0" or not value.isdigit() for value in values)


def _value(text: str, *, in_hex: bool) -> int | None:
    if marked := re.fullmatch(r"(?:0x|16#|\$)([0-9a-f]{1,8})|([0-9a-f]{1,8})h", text.lower()):
        return int(marked[1] or marked[2], 16)
    if in_hex:
        return int(text, 16)
    # Not 20.000, which may be twenty thousand.
    return int(decimal[1]) if (decimal := re.fullmatch(r"([-+]?[0-9]{1,9})(\.00?)?", text)) else None
