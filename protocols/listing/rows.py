"""Finding the rows of words in a listing, among its headings, remarks and prose."""

import html
import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from protocols.listing.problems import ListingError, Problems

MAX_TEXT = 1_000_000
MAX_LINE = 50_000
ROW_WORDS = 10
LONGEST_NAME = 12
"""In words. After an address, more than this is prose."""
UNNAMED = "N[]"
"""The manuals' sign for whichever file holds the configuration."""

_ADDRESS = re.compile(
    r"(?:N ?(?P<file>[0-9]{1,3}|\[ ?\])(?: ?: ?|(?=\[)\[)|%?(?P<type>R|AI|AQ) ?(?=[0-9])|(?P<block>address) ?\+ ?)"
    r"(?P<word>[0-9]{1,5})\]?(?:-(?P<last>[0-9]{1,4})\b)?(?![\w/]|\.[0-9])",
    re.IGNORECASE | re.ASCII,
)
_LEAD = re.compile(r"""[\s|,;"'>*`-]*(?:[0-9]{1,3}(?:-[0-9]{1,3})?["'\s|,;]+)?""")
"""Before an address: a table's rule, a bullet, or the word's place in the transfer buffer."""
_FIRST_OF_BLOCK = re.compile(r"(?i)^(\W*address)(?=\W+(?:[0-9]|data block length))(?! ?\+)")
_MARKUP = re.compile(r"</?[a-zA-Z][^<>]{0,200}>|\*\*")
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_NUMBER = re.compile(r"[-+]?[0-9]+(\.0+)?|(0x|16#|\$)[0-9a-f]+|[0-9][0-9a-f]*h|[0-9a-f]{4}", re.IGNORECASE)
_NOT_A_VALUE = re.compile(r"(?i)\([^()]*\)|\b(?:port|rtu|position) ?[0-9]\b|(?<!16)# ?[0-9]+")
_REMARK = re.compile(r"(?<!16)#(?![0-9]).*|//.*|(?<=\s);(?=[^;]*$).*[A-Za-z]{2}.*")
_GROUPED = re.compile(r'"-?[0-9]{1,2}[, ][0-9]{3}"|(?<=[,;\t])-?[0-9]{1,2} [0-9]{3}(?=[,;\t]|$)')
"""A number with a thousands mark, in a cell of its own."""
_EMPTY_CELL = re.compile(r"""[0-9]["' ]*([,;|\t])["' ]*\1["', ;|\t]*[-+]?[0-9]""")


class Address(NamedTuple):
    file: str
    word: int

    def __str__(self) -> str:
        return {"N": f"{self.file}:", "%": self.file, "A": "Address + "}[self.file[0]] + str(self.word)

    def plus(self, words: int) -> "Address":
        return Address(self.file, self.word + words)


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    start: Address
    values: list[str]


def parse_address(text: str) -> Address | None:
    return _address(match) if (match := _ADDRESS.fullmatch(text.strip())) else None


def find_rows(text: str, typos: Problems) -> list[Row]:
    """A row that cannot be read goes to `typos`. With no address at all, the words are one file's, in order."""
    if len(text) > MAX_TEXT:
        raise ListingError(f"The listing is longer than {MAX_TEXT:,} characters. Keep only the card's data tables")
    lines = [(number, line) for number, raw in enumerate(re.split(r"\r*\n|\r", text), 1) if (line := _plain(raw))]
    rows: list[Row] = []
    for (number, line), below in zip(lines, [*lines[1:], (0, "")], strict=False):
        if len(line) > MAX_LINE:
            raise ListingError(f"Line {number} is longer than {MAX_LINE:,} characters. Give each row a line")
        with typos:
            rows += _rows_of(number, line, below)
    return rows if rows or typos.found else _unaddressed(lines)


def _plain(line: str) -> str:
    line = unicodedata.normalize("NFKC", html.unescape(_MARKUP.sub(" ", re.sub(r"(?i)</t[dh]>", "\t", line))))
    line = "".join(char for char in _DASHES.sub("-", line) if char.isprintable() or char == "\t").strip()
    ruled = not line.strip("-=+|:,;\"' \t")
    return "" if ruled or line.startswith(("#", "//")) else _FIRST_OF_BLOCK.sub(r"\1 + 0", line)


def _address(match: re.Match[str]) -> Address:
    if file := match["file"]:
        return Address(f"N{int(file)}" if file.isdigit() else UNNAMED, int(match["word"]))
    return Address(f"%{match['type'].upper()}" if match["type"] else "Address", int(match["word"]))


def _cells(text: str) -> list[str]:
    text = _GROUPED.sub(lambda number: re.sub("[, ]", "", number[0]), text)
    # Where something else separates the words, a comma is inside one, and 20,000 must not become two.
    separators = r"[\s;|=]+" if re.search(r"""[0-9]["']?[ \t;|]+["']?[0-9]""", text) else r"[\s;|=,]+"
    return [cell for part in re.split(separators, text) if (cell := part.strip("\"'`:,"))]


def _numbers(cells: list[str]) -> list[str]:
    """Those that the cells begin with."""
    words = (at for at, cell in enumerate(cells) if not _NUMBER.fullmatch(cell) or _is_word(cell))
    return cells[: next(words, len(cells))]


def _is_word(cell: str) -> bool:
    """Such as Feed, which could also be hex."""
    return cell.isalpha() and not cell.isupper()


def _rows_of(number: int, line: str, below: tuple[int, str]) -> list[Row]:
    lead = _LEAD.match(line)
    if not (match := _ADDRESS.match(line, lead.end() if lead else 0)):
        return []
    start = _address(match)
    rest = _REMARK.sub("", line[match.end() :])
    cells = _cells(rest)
    if cells and all(map(parse_address, cells)):
        return _under_heading([start, *filter(None, map(parse_address, cells))], *below)
    if values := _numbers(cells):
        _check_remark(number, start, values, cells[len(values) :], rest)
    elif not (values := _after_name(rest)):
        _check_remark(number, start, [], cells, rest)
    elif len(values) > max(int(match["last"] or 0) - start.word + 1, 1) and len(values) != ROW_WORDS:
        raise _not_a_word(number, start, cells[0])
    return [Row(number, start, values)] if values else []


def _under_heading(heading: list[Address], number: int, line: str) -> list[Row]:
    """A line of addresses, with their words on the next."""
    cells = _cells(line)
    if not (values := _numbers(cells)) and not _numbers(cells[1:]):
        return []
    if len(values) < min(len(cells), len(heading)):
        raise _not_a_word(number, heading[len(values)], cells[len(values)])
    if len(values) != len(heading):
        raise ListingError(f"Line {number}: there are {len(values)} words under {len(heading)} addresses")
    return [Row(number, address, [value]) for address, value in zip(heading, values, strict=True)]


def _after_name(rest: str) -> list[str]:
    """As in the manuals' tables of settings: "Baud Rate  5", or "Port Configuration Word  0 - Master"."""
    cells = _cells(re.sub(r"(?<=[0-9]) +- +[^0-9]*$", "", _NOT_A_VALUE.sub(" ~ ", rest)))
    while cells and cells[-1] == "~":
        cells.pop()
    values = _numbers(cells[::-1])[::-1]
    name = cells[: len(cells) - len(values)]
    return [] if len(name) > LONGEST_NAME or any(map(parse_address, name)) else values


def _check_remark(number: int, start: Address, values: list[str], remark: list[str], rest: str) -> None:
    """A mistyped or empty word must not pass for the end of a short row."""
    if len(values) != ROW_WORDS and values[1:] and remark and re.search(rf"(\t|  ){re.escape(values[-1])} [a-z]", rest):
        raise ListingError(f"Line {number}: '{values[-1]}' may be a word or begin the remark. Put # before the remark")
    if len(values) >= ROW_WORDS:
        return
    if remark and (
        re.match(r"[-+]?[0-9]|[OoIl][0-9]", remark[0])
        or len(_numbers(remark[1:])) > 1
        or (len(remark[0]) == 1 and remark[0].isalpha() and len(remark) == 1 + len(_numbers(remark[1:])))
    ):
        raise _not_a_word(number, start.plus(len(values)), remark[0])
    if values[1:] and _EMPTY_CELL.search(rest):
        raise ListingError(f"Line {number}: the row from {start} has an empty cell between its words. Fill it in")


def _not_a_word(number: int, address: Address, cell: str) -> ListingError:
    return ListingError(f"Line {number}, {address}: '{cell[:20]}' is not a whole number")


def _unaddressed(lines: list[tuple[int, str]]) -> list[Row]:
    """After a mistyped word no place is certain, so there is nothing to carry on with but the other mistypings."""
    rows = []
    start = Address(UNNAMED, 0)
    typos = Problems()
    for number, line in lines:
        cells = _cells(_REMARK.sub("", line))
        if cells[-ROW_WORDS:] == [str(column) for column in range(ROW_WORDS)]:
            continue
        values = _numbers(cells)
        known = len(typos.found)
        with typos:
            if not values and len(_numbers(cells[1:])) > 2:  # Passing over it would shift every later word.
                raise _not_a_word(number, start, cells[0])
            if values:
                _check_remark(number, start, values, cells[len(values) :], line)
                rows.append(Row(number, start, values))
        mistyped = len(typos.found) > known
        start = start.plus(len(values) + mistyped * (1 + len(_numbers(cells[len(values) + 1 :]))))
    typos.raise_any()
    return rows
