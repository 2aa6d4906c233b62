from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import transaction

from scada.events.journal import record
from scada.plant.files import read_file
from scada.plant.sitefile.importer import import_site
from scada.plant.sitefile.problems import ImportFailed
from scada.plant.sitefile.reading import MAX_BYTES, read_site_file


class Command(BaseCommand):
    help = "Add to or update a site from a YAML file. A running Longline follows at once."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file")
        parser.add_argument("--dry-run", action="store_true", help="say what would change, and change nothing")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            document = read_site_file(read_file(options["file"], MAX_BYTES))
            with transaction.atomic():
                result = import_site(document, dry_run=options["dry_run"])
                text = f"Site {result.site.name}: {result.summary()}"
                if +result.changes and not options["dry_run"]:
                    record("configuration", f"Imported. {text}", site_id=result.site.pk, origin="command line")
        except ImportFailed as failure:
            raise CommandError(f"Nothing was imported from {options['file']}.\n{failure}") from None
        self.stdout.write(f"{text}{' (dry run: nothing was written)' if options['dry_run'] else ''}.")
