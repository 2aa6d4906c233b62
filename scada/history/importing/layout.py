"""Finding the heading of a history file, and its columns of times and values."""

import re
from collections.abc import Callable, Sequence

from scada.plant.catalog import PointInfo
from scada.tables.numerals import is_number
from scada.tables.reader import Cell, Heading, Row, Table, simplified, text
from scada.tables.timestamps import is_clock, is_time, split

KEYS = ("time", "date", "value", "quality", "tag")
"""A `date` is for when the `time` column has only the time of day."""

_TIME = re.compile(r"(local|utc|sample|log|event)?(times?|date|timestamp|ts|datetime|dateandtime|zeit|datum).*")
_TIME_UNIT = re.compile(r"-*|\[.*\]|\(.*\)|[ymdhs/:. -]+|utc|local", re.IGNORECASE)
_VALUE = re.compile(r"(present)?(values?|val|reading|wert|valeur|valor)")
_QUALITY = re.compile(r"quality|qual")
_TAG = re.compile(r"(tag|point)(name)?|name|ref")
_BRACKETS = re.compile("[(\\[\uff08]\\s*(.*?)\\s*[)\\]\uff09]$")


def stem(title: str) -> str:
    return simplified(_BRACKETS.sub("", title))


def unit_in(title: str) -> str:
    return found[1] if (found := _BRACKETS.search(title)) else ""


def find_heading(top: Sequence[Row]) -> Heading:
    """A row with a title such as Time over a run of times, or else whatever stands over the first time."""
    rows = [cells for _, cells in top]
    timed = [len(cells) > 1 and any(map(is_time, cells)) for cells in rows]
    # A wrong separator may split a row too, at a decimal comma, but it leaves the right one inside the time.
    score = sum(timed) + sum(any(map(is_number, cells)) for cells in rows) / 1000
    worded = [index for index, cells in enumerate(rows) if len(cells) > 1 and not timed[index]]
    titled = [index for index in worded if any(_TIME.fullmatch(stem(text(cell))) for cell in rows[index])]
    # Details above the table may speak of times too.
    headings = [index for index in titled if index + 1 not in titled and all(timed[index + 2 : index + 5])] or titled
    first = timed.index(True) if any(timed) else len(rows)
    above = [index for index in worded if index < first and not (index - 1 in worded and _holds_units(rows[index], 0))]
    if not (headings := headings or (above[-1:] if any(timed) else above)) or (
        not titled and _holds_values(rows[headings[0]])
    ):
        return Heading(score, [""] * max(map(len, rows)), [*headings, first % len(rows)][0])
    heading = headings[0]
    titles = [text(cell) for cell in rows[heading]]
    column = next((column for column, title in enumerate(titles) if _TIME.fullmatch(stem(title))), 0)
    if heading + 1 == len(rows) or not _holds_units(rows[heading + 1], column):
        return Heading(score + 1, titles, heading + 1)
    for column, cell in enumerate(rows[heading + 1][: len(titles)]):
        if (unit := text(cell).strip("[]()-")) and not unit_in(titles[column]):
            titles[column] += f" ({unit})"
    return Heading(score + 1, titles, heading + 2)


def _holds_units(cells: Sequence[Cell], time_column: int) -> bool:
    under_time = "".join(map(text, cells[time_column : time_column + 1]))
    return bool(_TIME_UNIT.fullmatch(under_time)) and not _holds_values(cells)


def _holds_values(cells: Sequence[Cell]) -> bool:
    """Then it is a sample with a bad time, which must be reported and not passed over."""
    return any(is_number(cell) or text(cell).lower() in ("on", "off", "true", "false") for cell in cells)


def guess_columns(table: Table, point: PointInfo, is_value: Callable[[Cell], bool]) -> dict[str, int]:
    """A key that could be in either of two columns is left for the user to choose."""
    top = table.top()
    cells = [[row[column] for row in top if row[column] != ""] for column in range(len(table.titles))]
    stems = [stem(title) for title in table.titles]

    def mostly(test: Callable[[Cell], bool]) -> list[int]:
        return [column for column, its in enumerate(cells) if 2 * sum(map(test, its)) >= len(its) > 0]

    def titled(pattern: re.Pattern[str]) -> list[int]:
        return [column for column, title in enumerate(stems) if pattern.fullmatch(title)]

    # A count of 50,000 looks like a spreadsheet's date, so numbers are times only for want of better.
    times = mostly(is_time)
    times = [each for each in times if each in titled(_TIME) or not is_number(cells[each][0])] or times[:1]
    guessed = _time_columns(times or titled(_TIME)[:1], mostly(is_clock), cells)
    for key, pattern in (("quality", _QUALITY), ("tag", _TAG)):
        guessed.update((key, column) for column in titled(pattern)[:1])
    others = [
        column
        for column, its in enumerate(cells)
        if column not in (*times, *guessed.values()) and (its or stems[column])
    ]
    own = {simplified(name) for name in (point.ref, point.name, point.title)}
    for likely in (
        [column for column in others if stems[column] in own],
        [column for column in others if column in titled(_VALUE)],
        [column for column in others if column in mostly(is_value) and not _counts_rows(stems[column], cells[column])],
        others,
    ):
        if likely:
            return {**guessed, "value": likely[0]} if len(likely) == 1 else guessed
    return guessed


def _time_columns(times: Sequence[int], clocks: Sequence[int], cells: Sequence[Sequence[Cell]]) -> dict[str, int]:
    if not times:
        return {}
    stamps = {column: [stamp for cell in cells[column] if (stamp := split(cell))] for column in times}
    best = max(times, key=lambda column: any(stamp.zone for stamp in stamps[column]))
    if clocks and not any(stamp.clock for stamp in stamps[best]):
        return {"date": best, "time": clocks[0]}
    return {"time": best}


def _counts_rows(title: str, cells: Sequence[Cell]) -> bool:
    return title in ("", "no", "id", "index", "row", "record") and [text(cell) for cell in cells[:3]] in (
        ["0", "1", "2"],
        ["1", "2", "3"],
    )
