"""Files named on the command line."""

import sys
from pathlib import Path

from django.core.management.base import CommandError


def read_file(name: str, limit: int) -> bytes:
    """At most one byte more than `limit`, so that the reader can refuse an oversized file quickly. "-" is stdin."""
    try:
        with sys.stdin.buffer if name == "-" else Path(name).open("rb") as file:
            return file.read(limit + 1)
    except OSError as error:
        raise CommandError(f"Cannot read {name}: {error.strerror}.") from None


def write_output(name: str | None, content: bytes) -> None:
    try:
        if name:
            Path(name).write_bytes(content)
        else:
            sys.stdout.buffer.write(content)
            sys.stdout.buffer.flush()
    except OSError as error:
        raise CommandError(f"Cannot write {name or 'the output'}: {error.strerror}.") from None
