"""Reading a Comm-Troller's configuration table from text: as the manual prints it, or as a list of hex words."""

import re
import unicodedata
from dataclasses import dataclass

from protocols.listing import ListingError, Missing, Problems

MAX_TEXT = 1_000_000
MAX_RANGE = 1000
_SEPARATORS = re.compile(r"""[\s,;|:="'\[\]]+""")
_COMMENT = re.compile(r"(#|//).*")
_DASH = re.compile(r"\s*[-\u2010-\u2015\u2212]\s*")
_SECTION = re.compile(r"[0-9]+(\.[0-9]+)+\s+[A-Za-z]")
_DATA = re.compile(r"[0-9]|[0-9A-FOX]{4}$", re.IGNORECASE)
_PLACE = re.compile(r"([0-9]{1,5})(?:-([0-9]{1,5}))?")
_WORD = re.compile(r"([0-9A-F]{2}XX)|(?:0X|\$)?([0-9A-F]{1,4})H?")

Row = tuple[int, list[str]]
"""A line's number and its tokens."""


@dataclass(frozen=True, slots=True)
class Table:
    words: dict[int, str]
    """By PLC word: four hex digits, of which the last two may be XX."""
    base: int = 0
    pointer: str = ""
    """Names the word that pointed to the table, if the text had one."""

    @property
    def reading(self) -> str:
        """How the text was understood, for when its header makes no sense."""
        first = " ".join(self.words.get(self.base + index, "????") for index in range(4))
        return f"The table was read as beginning {first}; give its words in order, or each after its address"

    def name(self, offset: int) -> str:
        """The word that holds a byte, for a message."""
        word = self.base + offset // 2
        return f"Word {word:03}" + (f" ({self.words[word]})" if word in self.words else "")

    def get(self, offset: int) -> int | None:
        digits = self.words.get(self.base + offset // 2, "XXXX")[offset % 2 * 2 :][:2]
        return None if digits == "XX" else int(digits, 16)

    def byte(self, offset: int, what: str) -> int:
        if (value := self.get(offset)) is None:
            raise Missing(f"{self.name(offset)} is missing or incomplete: it must give {what}")
        return value


def read_table(text: str, typos: Problems) -> Table:
    """What cannot be read goes to `typos`, and is left out."""
    if len(text) > MAX_TEXT:
        raise ListingError(f"The text is longer than {MAX_TEXT:,} characters; a table has at most 253 words")
    rows = _rows(text)
    if not rows:
        raise ListingError("No hex words were found. Give the table's words, such as 0C01, with or without addresses")
    # A plain list is mostly zeros, whereas addresses all differ.
    places = {tokens[0] for _, tokens in rows if _PLACE.fullmatch(tokens[0])}
    bare = [(number, tokens if tokens[2:] and _DATA.match(tokens[2]) else tokens[:2]) for number, tokens in rows]
    if 2 * len(places) > len(rows) and 2 * sum(len(tokens) == 2 for _, tokens in bare) > len(rows):
        return _addressed(bare, typos)  # less any remarks after the words
    words = [_word(token, number, typos) for number, tokens in rows for token in tokens]
    # No table begins with 0000, which would mean no PLCs, but the manual's listing has its pointer there.
    if len(words) > 1 and words[0] == "0000" and words[1][2:] != "00":
        return Table(dict(enumerate(words[1:])), pointer="The leading 0000")
    return Table(dict(enumerate(words)))


def _rows(text: str) -> list[Row]:
    """The lines that hold words. Headings, captions and prose are passed over."""
    rows = []
    for number, line in enumerate(unicodedata.normalize("NFKC", text).splitlines(), 1):
        line = "".join(char for char in line if char.isprintable() or char.isspace())
        line = _COMMENT.sub("", " ".join(line.split()).replace("16#", "0x"))
        tokens = [token for token in _SEPARATORS.split(_DASH.sub("-", line).lstrip("-")) if token]
        if tokens and _DATA.match(tokens[0].lstrip("$")) and not (_SECTION.match(line) or line.startswith("=")):
            rows.append((number, tokens))
    return rows


def _word(token: str, line: int, typos: Problems) -> str:
    if not (match := _WORD.fullmatch(token.upper())):
        typos.found.append(ListingError(f"Line {line}: '{token[:20]}' is not a word of up to four hex digits"))
        return "XXXX"
    return match[1] or match[2].zfill(4)


def _add_row(words: dict[int, str], row: Row, typos: Problems) -> None:
    number, (place, *values) = row
    if not (match := _PLACE.fullmatch(place)):
        raise ListingError(f"Line {number}: '{place[:20]}' is not a decimal word address, such as 015 or 004-014")
    first = int(match[1])
    last = int(match[2] or match[1])
    if not 0 <= last - first < MAX_RANGE:
        raise ListingError(f"Line {number}: '{place}' is not a range of words within a table")
    if len(values) > 1:
        raise ListingError(f"Line {number}: give one word after the address {place}, and begin any remark with #")
    if not values and first == last:
        return  # left blank, and reported as missing if it is needed
    digits = _word(values[0], number, typos) if values else "0000"
    for address in range(first, last + 1):
        if address in words:
            raise ListingError(f"Line {number}: word {address:03} is given twice")
        words[address] = digits


def _addressed(rows: list[Row], typos: Problems) -> Table:
    words: dict[int, str] = {}
    for row in rows:
        with typos:
            _add_row(words, row, typos)
    if not words:
        return Table(words)
    head, *rest = words
    start = min(rest, default=head)
    # The manual does not say whether the pointer counts words or bytes.
    if rest and start != head + 1 and words[head] in (f"{start:04X}", f"{2 * start:04X}"):
        return Table({address: words[address] for address in rest}, start, f"Word {head:03}")
    return Table(words, min(words))
