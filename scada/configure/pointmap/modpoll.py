"""The files of the modpoll program, which have no heading: `poll` rows give the table for the `ref` rows below."""

from collections.abc import Iterator, Sequence

from scada.tables.choices import Unreadable
from scada.tables.reader import Cell, Heading, Row, Table, text

TITLES = ("", "name", "address", "type", "writable", "unit", "scale", "table", "order")
_REF_CELLS = TITLES.index("table")


def _kind(cells: Sequence[Cell]) -> str:
    return text(cells[0]).lower()


def find_heading(top: Sequence[Row]) -> Heading | None:
    kinds = [_kind(cells) for _, cells in top]
    return Heading(len(TITLES), TITLES, kinds.index("device")) if {"device", "poll", "ref"} <= set(kinds) else None


def flatten(table: Table) -> None:
    """Leave only the `ref` rows, each with its table and byte order."""
    read = table.read

    def rows() -> Iterator[Row]:
        polled: list[Cell] = []
        devices = 0
        for number, cells in read():
            kind = _kind(cells)
            cells = cells + [""] * _REF_CELLS
            if (devices := devices + (kind == "device")) > 1:
                raise Unreadable(f"row {number}: A second device begins here. Give each device a file of its own.")
            if kind == "poll":
                polled = [cells[1], cells[4]]
            elif kind == "ref":
                yield number, cells[:_REF_CELLS] + polled
            elif kind != "device" and not kind.startswith("#"):
                raise Unreadable(f"row {number}: Each row of a modpoll file begins with device, poll or ref.")

    table.read = rows
    table.notes.append(
        "This is a modpoll file: its addresses are wire addresses, and values are multiplied by column G. "
        "If the device's manual divides by it, choose that column as the divisor."
    )
