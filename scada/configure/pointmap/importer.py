"""Importing a point map: all or nothing, adding and updating by name."""

import re
from collections.abc import Callable, Mapping, Sequence

from django.db import transaction

from protocols.options import Options
from protocols.registry import driver_for
from scada.configure.pointmap import headings, modpoll
from scada.configure.pointmap.addresses import NUMBERING, TABLE, Addresses
from scada.configure.pointmap.entries import EntryReader
from scada.configure.pointmap.naming import give_names
from scada.configure.sitefile.importer import SiteImporter
from scada.configure.sitefile.journalling import journal_import
from scada.configure.sitefile.parts import Importing
from scada.configure.sitefile.points import named
from scada.configure.sitefile.problems import Entry, Problems
from scada.configure.sitefile.pruning import prune
from scada.configure.staging import all_or_nothing
from scada.plant.models import Device, Point
from scada.tables.choices import COLUMN, DECIMAL, ENCODING, SHEET, Unreadable
from scada.tables.columns import chosen_columns, describe, rearranged, require
from scada.tables.progress import Progress, counted, unwatched
from scada.tables.reader import Heading, Row, read_table, text

MAX_ROWS = 500_000
CHOICES = (COLUMN, NUMBERING, TABLE, DECIMAL, SHEET, ENCODING)


def _find_heading(top: Sequence[Row]) -> Heading:
    return modpoll.find_heading(top) or headings.find_heading(top)


class PointMap:
    """Building one reads the heading, and `load` the rest. Both raise `Unreadable`, and `load` `ImportFailed`."""

    def __init__(self, data: bytes, device: Device, answers: Mapping[str, str], changes: Mapping[str, str]) -> None:
        self.device = device
        self._answers = answers
        self.table = read_table(data, _find_heading, answers)
        self._is_modpoll = tuple(self.table.titles) == modpoll.TITLES
        if self._is_modpoll:
            modpoll.flatten(self.table)
        self.keys = headings.column_keys()
        self._chosen = chosen_columns(self.table, changes, self.keys)
        self._mapping = rearranged(headings.guess_columns(self.table, bool(device.port)), self._chosen)
        self.columns = describe(self.table, self._mapping)

    def load(
        self,
        *,
        approve: Callable[[Importing], bool] = lambda _: True,
        delete_missing: bool = False,
        may_link: Callable[[int], bool] = lambda _: True,
        progress: Progress = unwatched,
        filename: str = "a point map",
        **who: str,
    ) -> Importing:
        """`approve` sees what was done, and says whether to keep it. `who` is the journal's user and origin."""
        device = self.device
        entries, reading_problems = self._read(progress)
        is_new = not device.pk

        def attempt() -> Importing:
            problems = Problems(reading_problems)
            importing = Importing(
                device.site,
                problems,
                may_link=lambda site_id: site_id == device.site_id or may_link(site_id),
                delete_missing=delete_missing,
                progress=progress,
            )
            if is_new:
                device.pk = None  # An earlier attempt may have given it one.
                device.save()
            importer = SiteImporter(importing)
            importer.points.add(device, named(entries, problems))
            importer.link(Entry())
            if delete_missing:
                prune(importing, device.points.all())
            importer.check()
            # A place names its column, so the key need not be said again.
            problems[:] = [re.sub(r"^(row \d+, column .*?: )[a-z_]+: ", r"\1", problem) for problem in problems]
            problems.raise_if_any()
            journal_import(importing, filename, device.ref, **who)
            transaction.set_rollback(not approve(importing))
            return importing

        return all_or_nothing(attempt)

    def _read(self, progress: Progress) -> tuple[list[Entry], Problems]:
        """All that needs no lock on the database."""
        device = self.device
        table = self.table
        points = Point.objects.filter(device_id=device.pk or 0)
        stored = {name: rest for name, *rest in points.values_list("name", "label", "address", "options")}
        require(self._mapping, "name", *["address"] * bool(device.port and not stored))
        headings.refuse_doubtful(table, self._mapping, set(self._chosen))
        rows = self._rows()
        reader = EntryReader(table, rows, self._mapping, self._answers)
        options = driver_for(device.port.protocol).point_options if device.port else Options
        entries = list(counted(reader.entries(options), "Reading rows", len(rows), progress))
        give_names(entries, {name: label for name, (label, _, _) in stored.items()}, table.notes)
        for entry in entries:
            if isinstance(implied := entry.pop("implied_options", None), dict):
                kept = entry["options"] if "options" in entry else stored.get(entry.text("name"), ["", "", {}])[2]
                entry["options"] = {**kept, **implied} if isinstance(kept, dict) else kept or implied
        addresses = Addresses(table, self._answers, reader.problems, wire=self._is_modpoll)
        addresses.complete(device, entries, {name: address for name, (_, address, _) in stored.items()})
        return entries, reader.problems

    def _rows(self) -> list[Row]:
        """Without comments, sub-headings, a repeated heading and a row of totals."""
        table = self.table
        name = self._mapping["name"]
        address = self._mapping.get("address")
        rows: list[Row] = []
        skipped = []
        for number, cells in table.rows(MAX_ROWS):
            if address is not None and cells[address] and cells[name] and cells != table.titles:
                rows.append((number, cells))
                continue
            first = text(next((cell for cell in cells if cell != ""), ""))
            unplaced = bool(self.device.port) and address is not None and cells[address] == ""
            alone = cells.count("") >= len(cells) - 1
            # A lone name may be a point whose address was forgotten, and that is to be reported.
            remark = alone and (first.startswith("#") or (unplaced and (" " in first or first != cells[name])))
            if remark or (unplaced and first.lower() == "total") or cells == table.titles:
                skipped.append(str(number))
            else:
                rows.append((number, cells))
        table.note_skipped(skipped)
        if not rows:
            raise Unreadable("The table holds no points.")
        return rows
