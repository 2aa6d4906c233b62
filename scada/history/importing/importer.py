"""Importing a point's history. The whole file is checked before anything is stored."""

import math
import re
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from scada.bus.readings import Quality, now_ms
from scada.configure.sitefile.problems import Problems
from scada.events.journal import record
from scada.history.importing import layout
from scada.history.importing.differences import Differences, differences
from scada.history.importing.values import ValueReader, is_good
from scada.history.samples import MAX_SHIFT_MS, Samples, gap
from scada.history.store import SLICE, merge_samples, replace_samples
from scada.plant.catalog import PointInfo
from scada.plant.scaling import words as in_words
from scada.tables.choices import COLUMN, DECIMAL, ENCODING, SHEET, Choice, Unreadable
from scada.tables.columns import chosen_columns, describe, rearranged, require
from scada.tables.numerals import Numerals
from scada.tables.progress import Progress, counted, unwatched
from scada.tables.reader import Cell, Row, read_table, simplified, text
from scada.tables.times import DATE_ORDER, TIME_ZONE, Times, runs_backwards
from scada.tables.timestamps import DAY_MS

MAX_ROWS = 10_000_000
MAX_PROBLEMS = 1000
TAG = Choice("tag", "Rows to take, by their tag", example="AHU1.SAT")
DIFFERING = Choice(
    "differing", "Where another value is stored", {"keep": "Keep the stored value", "replace": "Take the file's value"}
)
CHOICES = (COLUMN, DATE_ORDER, TIME_ZONE, DECIMAL, TAG, SHEET, ENCODING, DIFFERING)
SHOWN, JOURNALLED = 5, 1000
"""Differing values."""

_REMARK = re.compile(r"#.*|(total|sum|average|mean|min|max|minimum|maximum|count):?", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True, slots=True)
class History:
    """What a file holds, in order of time."""

    point: PointInfo
    samples: Samples
    differing: Differences
    replacing: bool

    def clock(self, index: int) -> str:
        moment = datetime.fromtimestamp(self.samples.times[index] / 1000, ZoneInfo(self.point.site.time_zone))
        return f"{moment:%Y-%m-%d %H:%M:%S %Z}"

    def summary(self) -> str:
        gaps = int(np.isnan(self.samples.values).sum())
        counts = _several(len(self.samples) - gaps, "value") + f" and {_several(gaps, 'gap')}" * bool(gaps)
        summary = f"{counts} from {self.clock(0)} to {self.clock(-1)}"
        if count := len(self.differing.places):
            fate = "replacing what is stored" if self.replacing else "left out in favour of what is stored"
            summary += f", {count:,} {fate}"
        return summary

    def disagreement(self) -> str:
        places = self.differing.places
        stored = self.differing.stored
        shown = zip(places[:SHOWN], stored[:SHOWN].listed(), self.samples[places[:SHOWN]].listed(), strict=True)
        lines = [
            f"{self.clock(place)}: {in_words(self.point, old)} is stored, and the file has {in_words(self.point, new)}."
            for place, old, new in shown
        ]
        more = [f"And {len(places) - SHOWN:,} more."] * (len(places) > SHOWN)
        return "\n".join(
            [f"The file differs from the stored history at {_several(len(places), 'time')}.", *lines, *more]
        )

    def store(self, filename: str, progress: Progress = unwatched, **who: str) -> int:
        """Gives how many samples were new. It commits piece by piece, so that recording and controls go on."""
        if self.replacing and len(self.differing.places):
            self._replace(filename, who)
        rest = self.samples[np.delete(np.arange(len(self.samples)), self.differing.places)]
        new = 0
        total = len(rest)
        try:
            for start in range(0, total, 4 * SLICE):
                progress("Storing", start, total)
                new += merge_samples(self.point.id, rest[start : start + 4 * SLICE])
        finally:
            if new:
                words = f"Imported {filename} into the history of {self.point.ref}: {self.summary()}, {new:,} new"
                record("configuration", words, site_id=self.point.site.id, ref=self.point.ref, **who)
        return new

    def _replace(self, filename: str, who: Mapping[str, str]) -> None:
        """Journalled first, so that no value changes without a record."""
        corrections = self.samples[self.differing.places]
        old = self.differing.stored[:JOURNALLED]
        changes = list(zip(old.times.tolist(), old.listed(), corrections[:JOURNALLED].listed(), strict=True))
        words = f"Replacing values of {self.point.ref} from {filename}. {self.disagreement()}".replace("\n", " ")
        record(
            "configuration", words, site_id=self.point.site.id, ref=self.point.ref, data={"replaced": changes}, **who
        )
        replace_samples(self.point.id, corrections)


def _several(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


class HistoryFile:
    """Building one reads the heading, and `read` the rest. Both raise `Unreadable`, and `read` `ImportFailed`."""

    keys = layout.KEYS

    def __init__(self, data: bytes, point: PointInfo, answers: Mapping[str, str], changes: Mapping[str, str]) -> None:
        self._point = point
        self._answers = answers
        self.table = read_table(data, layout.find_heading, answers)
        trial = ValueReader(point, Numerals((), ",", "point")), ValueReader(point, Numerals((), ";", "comma"))
        guessed = layout.guess_columns(self.table, point, lambda cell: any(one.read(cell) is not None for one in trial))
        self._mapping = rearranged(guessed, chosen_columns(self.table, changes, self.keys))
        if "time" not in self._mapping and "date" in self._mapping:
            self._mapping["time"] = self._mapping.pop("date")
        self.columns = describe(self.table, self._mapping)

    def read(self, progress: Progress = unwatched) -> History:
        require(self._mapping, "time", "value")
        table = self.table
        problems = Problems()
        time = self._mapping["time"]
        value = self._mapping["value"]
        quality = self._mapping.get("quality")
        times = Times(ZoneInfo(self._point.site.time_zone), self._answers, table.notes)
        numerals = Numerals(
            (cells[value] for _, cells in table.rows(MAX_ROWS)), table.separator, self._answers.get(DECIMAL.name, "")
        )
        reader = ValueReader(self._point, numerals, [layout.unit_in(table.titles[value])])
        numbers = array("i")
        values = array("d")
        exact = dict[int, int | str]()
        for number, cells in self._rows(problems, progress):
            if (found := reader.read(cells[value]) if quality is None or is_good(cells[quality]) else math.nan) is None:
                problems.append(f"{table.place(number, value)}: {reader.refusal(cells[value])}")
            if not times.add(when := self._when(cells)):
                problems.append(
                    f"{table.place(number, time)}: '{text(when)[:40]}' is not a time such as 2024-01-31 13:45."
                )
                continue
            if isinstance(found, int | str):
                exact[len(values)] = found
            numbers.append(number)
            values.append(0.0 if found is None or isinstance(found, str) else found)
        if all(map(math.isnan, values)):
            problems.raise_if_any()
            raise Unreadable(f"There are no values in {table.column_name(value)}.")
        instants = times.resolve()
        problems += [f"{table.place(numbers[index], time)}: {why}" for index, why in times.problems.items()]
        if not problems and instants.max() > now_ms() + 366 * DAY_MS:
            problems.append(f"{table.place(numbers[instants.argmax()], time)}: This is over a year in the future.")
        problems.raise_if_any()
        samples = Samples(instants, np.array(values), np.full(len(values), None) if exact else None)
        if samples.exact is not None:
            samples.exact[list(exact)] = np.array(list(exact.values()), object)
        samples.values[np.isnan(samples.values)] = gap(Quality.BAD)
        return self._compared(self._reviewed((samples[::-1] if runs_backwards(instants) else samples).in_order()))

    def _compared(self, samples: Samples) -> History:
        answer = self._answers.get(DIFFERING.name)
        history = History(self._point, samples, differences(self._point.id, samples), answer == "replace")
        if len(history.differing.places) and not answer:
            raise Unreadable(history.disagreement(), DIFFERING)
        return history

    def _when(self, cells: list[Cell]) -> Cell:
        when = cells[self._mapping["time"]]
        return f"{text(cells[self._mapping['date']])} {text(when)}" if "date" in self._mapping else when

    def _rows(self, problems: Problems, progress: Progress) -> Iterator[Row]:
        """Those that are meant as samples of this point."""
        table = self.table
        tag = self._mapping.get("tag")
        wanted = self._tag()
        skipped = []
        first = self._mapping.get("date", self._mapping["time"])
        for number, cells in counted(table.rows(MAX_ROWS), "Reading rows", table.length, progress):
            if len(problems) >= MAX_PROBLEMS:
                problems.append(f"row {number}: The rest was not checked.")
                return
            start = text(cells[first] or cells[0])
            if not start[:1].isdigit() and (_REMARK.fullmatch(start) or cells == table.titles):
                skipped.append(str(number))
            elif len(cells) > len(table.titles):
                problems.append(f"row {number}: {table.too_wide(cells)}")
            elif tag is None or wanted is None or text(cells[tag]) == wanted:
                yield number, cells
        table.note_skipped(skipped)

    def _tag(self) -> str | None:
        """Some exports list many points one under another."""
        if (column := self._mapping.get("tag")) is None:
            return None
        title = self.table.titles[column]
        tags = dict.fromkeys(text(cells[column]) for _, cells in self.table.rows(MAX_ROWS))
        named = [tag for tag in tags if tag not in ("", title) and not _REMARK.fullmatch(tag)]
        point = self._point
        answer = self._answers.get(TAG.name)
        for wanted in [answer] if answer else [point.ref, point.name, point.title]:
            if wanted in named:
                return wanted
        if len(named) <= 1 and not answer:
            return None
        listed = ", ".join(named[:10]) + ", ..." * (len(named) > 10)
        raise Unreadable(f"{f'There is no tag {answer!r}. ' * bool(answer)}The file has rows of: {listed}.", TAG)

    def _reviewed(self, samples: Samples) -> Samples:
        """Drops rows that only repeat the one before, and notes what the user should know."""
        notes = self.table.notes
        times = samples.times
        bits = samples.values.view(np.int64)
        repeats = np.append(False, (times[1:] == times[:-1]) & (bits[1:] == bits[:-1]))
        if samples.exact is not None:
            repeats[1:] &= samples.exact[1:] == samples.exact[:-1]
        if repeats.any():
            notes.append(f"Left out {_several(int(repeats.sum()), 'row')} that only repeated another.")
            samples = samples[~repeats]
        if (shared := np.unique(samples.times, return_counts=True)[1]).max() > MAX_SHIFT_MS // 2:
            raise Unreadable(
                f"{shared.max():,} rows have one and the same time. Is the time of day in another column?", COLUMN
            )
        if shared.max() > 1:
            notes.append(
                f"At {_several(int((shared > 1).sum()), 'time')} there are several values. All are kept, 1 ms apart."
            )
            # Spread here, so that Off, On, Off at one time still ends Off.
            steps = np.arange(len(samples))
            samples.times[:] = np.maximum.accumulate(samples.times - steps) + steps
        if samples.times[-1] > now_ms() + DAY_MS:
            notes.append("Some times are in the future. Check the order of day and month.")
        unit = layout.unit_in(self.table.titles[self._mapping["value"]])
        own = self._point.unit
        if unit and own and simplified(unit).removeprefix("deg") != simplified(own).removeprefix("deg"):
            notes.append(f"The file's values are in {unit} and the point's in {own}. They are not converted.")
        return samples
