"""Collecting everything that is wrong with a file, so that it can be reported at once."""

from collections.abc import Iterable
from difflib import get_close_matches

SHOWN = 100


class ImportFailed(Exception):
    """Nothing was written."""

    def __init__(self, problems: list[str]) -> None:
        more = [f"... and {len(problems) - SHOWN} more."] if len(problems) > SHOWN else []
        super().__init__("\n".join([*problems[:SHOWN], *more]))
        self.problems = problems


class Entry(dict[str, object]):
    """A mapping that knows where in its file it, and each of its keys, stands."""

    def __init__(self, place: str = "", given: Iterable[tuple[str, object]] = ()) -> None:
        super().__init__(given)
        self.place = place
        self.places: dict[str, str] = {}
        self.partial = False
        """Keys left out keep their stored values, as with a point map's missing columns."""

    def where(self, key: str = "") -> str:
        return self.places.get(key, self.place)


class Problems(list[str]):
    def add(self, entry: Entry, key: str, message: str) -> None:
        self.append(f"{entry.where(key)}: {message}" if entry.where(key) else message)

    def refuse_unknown(self, entry: Entry, known: Iterable[str]) -> None:
        known = set(known)
        for key in entry:
            if key not in known:
                self.add(entry, key, f"Unknown key '{key}'. {suggest(key, known)}")

    def entries(self, parent: Entry, key: str) -> list[Entry]:
        """The list of mappings under a key."""
        listed = parent.get(key) or []
        if not isinstance(listed, list) or not all(isinstance(item, dict) for item in listed):
            self.add(parent, key, f"'{key}' must be a list whose items have keys, such as '- name: ...'.")
            return []
        return [item if isinstance(item, Entry) else Entry(parent.where(key), item.items()) for item in listed]

    def raise_if_any(self) -> None:
        if self:
            raise ImportFailed(list(dict.fromkeys(self)))


def suggest(word: str, choices: Iterable[str]) -> str:
    choices = sorted(choices)
    by_lower = {choice.lower(): choice for choice in choices}
    if likely := get_close_matches(word.lower(), by_lower, n=1):
        return f"Did you mean '{by_lower[likely[0]]}'?"
    return f"Choose from: {', '.join(choices)}." if 0 < len(choices) <= 40 else ""
