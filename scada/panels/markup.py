"""The lines of a screen: text, with fields such as `{setpoint 4.1 edit}`. Nothing here knows the plant."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from scada.configure.sitefile.problems import suggest

CLOCKS = {"clock": (8, 5), "date": (10, 5)}
"""The widths that each can have, with the usual one first."""
FORMATS = ("decimal", "hex", "binary", "text", "bar")
MAX_LINE = 2000

_PIECE = re.compile(r"\{\{|\}\}|\{([^{}\n]*)\}|[{}]|[^{}]+")
_WORD = re.compile(r'(?:"[^"]*"|[^\s"])+|"')
_SIZE = re.compile(r"([1-9][0-9]?)(?:\.([0-9]))?")
_RANGE = re.compile(r"(-?[0-9]{1,15}(?:\.[0-9]+)?)\.\.(-?[0-9]{1,15}(?:\.[0-9]+)?)")


class BadLine(Exception):
    pass


@dataclass(slots=True)
class Slot:
    """A field as it was written. What is left out comes from its point."""

    name: str
    format: str = ""
    width: int | None = None
    places: int | None = None
    edit: bool = False
    range: tuple[float, float] | None = None
    words: tuple[str, ...] = ()


def split_lines(text: str) -> list[str]:
    """Composed, so that a letter with an accent takes one place."""
    return [line.rstrip() for line in unicodedata.normalize("NFC", text).rstrip().splitlines()]


def escape(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def parse_line(line: str) -> list[str | Slot]:
    if len(line) > MAX_LINE:
        raise BadLine(f"A line may be written in up to {MAX_LINE:,} characters.")
    pieces: list[str | Slot] = []
    for found in _PIECE.finditer(line):
        text = found[0].replace("\xa0", " ")
        between_braces = found[1]
        if between_braces is not None:
            pieces.append(_slot(between_braces))
        elif text in ("{", "}"):
            raise BadLine(f"A '{text}' has no partner. To show a brace, write it twice.")
        elif text in ("{{", "}}"):
            pieces.append(text[0])
        elif text.isprintable():
            pieces.append(text)
        else:
            raise BadLine("The display cannot show a tab or a control character. Use spaces.")
    return pieces


def _slot(written: str) -> Slot:
    name, *words = _WORD.findall(written) or [""]
    if not name:
        raise BadLine("A field needs a point, as in {leaving_temp 5.1}.")
    slot = Slot(name)
    for word in words:
        size = _SIZE.fullmatch(word)
        ends = _RANGE.fullmatch(word)
        if size:
            slot.width = int(size[1])
            slot.places = int(size[2]) if size[2] else None
        elif ends:
            slot.range = float(ends[1]), float(ends[2])
        elif "|" in word:
            slot.words = tuple(word.replace('"', "").split("|"))
        elif word.lower() == "edit":
            slot.edit = True
        elif word.lower() in FORMATS:
            slot.format = word.lower()
        else:
            hint = suggest(word, [*FORMATS, "edit"])
            raise BadLine(f"'{word[:40]}' in {{{name[:80]}}} is neither a format nor a width such as 5.1. {hint}")
    return slot


def respell(text: str, renamed: Mapping[str, str]) -> str:
    """The same lines, with some fields' points named anew."""

    def piece(found: re.Match[str]) -> str:
        words = (found[1] or "").split()
        if not words:
            return found[0]
        name = words[0]
        return found[0].replace(name, renamed.get(name, name), 1)

    return _PIECE.sub(piece, text)
