"""YAML text to entries that know their lines.

Built from the parser's events, to bound nesting and aliases, and to read scalars as people mean them:
On, Off and No are words, and 010 and 1:30 are left as they were typed.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

import yaml
from charset_normalizer import from_bytes

from scada.plant.sitefile.problems import Entry, ImportFailed

MAX_BYTES = 64 * 2**20
MAX_DEPTH = 32
MAX_NODES = 10_000_000

_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,30})|0x[0-9a-fA-F]{1,16}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[1-9][0-9]*(?=[eE][-+]))([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def decode(data: bytes) -> str:
    with suppress(UnicodeDecodeError):
        if b"\0" not in data:
            return data.decode("utf-8-sig")
    guess = (
        from_bytes(data, cp_isolation=["utf_16", "utf_16_le", "utf_16_be", "utf_32"]).best() if b"\0" in data else None
    )
    return str(guess).lstrip("\ufeff") if guess else data.decode("cp1252", "replace")


def read_site_file(data: bytes) -> Entry:
    if len(data) > MAX_BYTES:
        raise ImportFailed([f"The file is larger than {MAX_BYTES >> 20} MB."])
    try:
        document = _Builder(yaml.parse(decode(data), yaml.CSafeLoader)).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise ImportFailed([f"line {line}: This is not valid YAML: {error.problem}. Indent with spaces."]) from None
    except yaml.YAMLError:
        raise ImportFailed(["This is not a text file."]) from None
    if not isinstance(document, Entry):
        raise ImportFailed(["A site file begins with 'site: NAME'."])
    return document


def _place(event: yaml.Event) -> str:
    return f"line {event.start_mark.line + 1}" if event.start_mark else ""


def _scalar(event: yaml.ScalarEvent) -> object:
    text: str = event.value
    if event.style:
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text, 0)
    return float(text) if _FLOAT.fullmatch(text) else text


class _Builder:
    def __init__(self, events: Iterator[yaml.Event]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[object, int]] = {}
        self._nodes = 0

    def document(self) -> object:
        documents = [
            self._node(next(self._events), 0) for event in self._events if isinstance(event, yaml.DocumentStartEvent)
        ]
        documents = [document for document in documents if document is not None]
        if len(documents) > 1:
            raise ImportFailed(["The file holds several YAML documents. Put each site in a file of its own."])
        return documents[0] if documents else None

    def _node(self, event: yaml.Event, depth: int) -> object:
        if depth > MAX_DEPTH or self._nodes > MAX_NODES:
            raise ImportFailed(
                [f"{_place(event)}: A site file may nest {MAX_DEPTH} deep and hold {MAX_NODES:,} values."]
            )
        before = self._nodes
        self._nodes += 1
        node: object
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise ImportFailed([f"{_place(event)}: *{event.anchor} refers to nothing above it."])
            node, size = self._anchors[event.anchor]
            self._nodes += size
            return node
        if isinstance(event, yaml.ScalarEvent):
            node = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = [self._node(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        else:
            node = self._mapping(event, depth)
        if anchor := getattr(event, "anchor", None):
            self._anchors[anchor] = node, self._nodes - before
        return node

    def _mapping(self, start: yaml.Event, depth: int) -> Entry:
        entry = Entry(_place(start))
        for event in self._until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise ImportFailed([f"{_place(event)}: A key must be a plain word."])
            key, value = event.value, self._node(next(self._events), depth + 1)
            if key == "<<":
                for merged in value if isinstance(value, list) else [value]:
                    entry.update({**merged, **entry} if isinstance(merged, dict) else {})
            elif key in entry.places:
                raise ImportFailed([f"{_place(event)}: '{key}' is given twice."])
            else:
                entry[key], entry.places[key] = value, _place(event)
        return entry

    def _until(self, end: type[yaml.Event]) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self._events), end):
            yield event
