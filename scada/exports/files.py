"""What an export is, and how one is made."""

from collections.abc import Generator, Iterable
from dataclasses import dataclass

from pydantic import BaseModel

from scada.accounts.access import Access
from scada.errors import Refusal
from scada.exports.turns import Turns
from scada.tables.progress import Progress

WAITING = "Waiting for other exports to finish"
PREPARING = "Preparing the file"

turns = Turns(at_once=4, for_one_user=3, may_wait=20)


class ExportFailed(Refusal):
    def __init__(self, detail: str, status: int = 503) -> None:
        super().__init__(detail)
        self.status = status


@dataclass(frozen=True, slots=True)
class Heading:
    filename: str
    content_type: str


@dataclass(frozen=True, slots=True)
class File:
    filename: str
    content_type: str
    chunks: Iterable[bytes]


Parts = Generator[Heading | bytes, None, None]
"""A heading, and then the content. Closing it ends the work."""


class Export(BaseModel):
    """A subclass's fields say what is wanted. They travel to the jobs process as JSON."""

    def make(self, access: Access, progress: Progress) -> File:
        """Checks that the user may have the file. What it refuses reaches the client as it would from a view."""
        raise NotImplementedError


def make_in_turn(export: Export, access: Access, progress: Progress) -> Parts:
    """`progress` may raise, to end the work."""
    with turns.taken(access.user_id, lambda: progress(WAITING, 0, 0)):
        progress(PREPARING, 0, 0)
        file = export.make(access, progress)
        yield Heading(file.filename, file.content_type)
        yield from file.chunks
