"""What is wrong with a listing, gathered so that one run names it all."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from protocols.errors import SettingError

T = TypeVar("T")
R = TypeVar("R")


class ListingError(SettingError):
    def __init__(self, message: str) -> None:
        super().__init__(message, field="table")


class Missing(ListingError):
    """A word that the listing does not give."""


class BadWord(ListingError):
    """A word that is listed, with a value that the card would refuse."""


class Several(ListingError):
    """Its message has a line for each cause."""

    def __init__(self, causes: Sequence[SettingError]) -> None:
        super().__init__("\n".join(dict.fromkeys(cause.describe() for cause in causes)))
        self.causes = causes


def causes_of(error: SettingError) -> Sequence[SettingError]:
    return error.causes if isinstance(error, Several) else [error]


class Problems:
    """`with problems:` notes an error and goes on. What such a block assigns is safe to use after `raise_any`."""

    def __init__(self, found: Iterable[SettingError] = ()) -> None:
        self.found = list(found)

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, SettingError):
            self.found += causes_of(error)
        return isinstance(error, SettingError)

    def raise_any(self) -> None:
        if self.found:
            raise Several(self.found) if self.found[1:] else self.found[0]


def read_each(read: Callable[[T], R], items: Iterable[T]) -> list[R]:
    problems = Problems()
    results = []
    for item in items:
        with problems:
            results.append(read(item))
    problems.raise_any()
    return results


@contextmanager
def naming_also(typos: Problems) -> Iterator[None]:
    """For reading what is left of a text without its mistyped words. Errors that their loss may cause are left out."""
    try:
        yield
    except SettingError as error:
        if not typos.found:
            raise
        typos.found += [cause for cause in causes_of(error) if isinstance(cause, BadWord)]
    typos.raise_any()
