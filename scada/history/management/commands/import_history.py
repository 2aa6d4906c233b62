from typing import Any

from django.core.management.base import CommandParser

from scada.configure.management.importing import ORIGIN, ImportCommand, journal_name
from scada.configure.management.lookup import find_point
from scada.history.importing.importer import CHOICES, HistoryFile
from scada.plant.files import read_file
from scada.tables.reader import MAX_BYTES


class Command(ImportCommand):
    help = "Add to a point's history from a CSV, TSV or XLSX file with a column of times and one of values."
    choices = CHOICES

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file")
        parser.add_argument("--point", required=True, metavar="REF")
        super().add_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        name = options["file"]
        point = find_point(options["point"])
        with self.importing(name) as progress:
            file = HistoryFile(read_file(name, MAX_BYTES), point, self.answers(options), self.column_changes(options))
            history = file.read(progress)
            summary = history.summary()
            if not options["dry_run"]:
                summary += f", {history.store(journal_name(name), progress, origin=ORIGIN):,} new"
        self.report_reading(file.columns, file.table.notes)
        self.conclude(f"Point {point.ref}: {summary}", options)
