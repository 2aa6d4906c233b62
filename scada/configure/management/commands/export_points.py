from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from scada.configure.management.lookup import find_device
from scada.configure.pointmap.exporter import export_points
from scada.plant.files import write_output


class Command(BaseCommand):
    help = "Write a device's points as CSV or XLSX."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--device", required=True, metavar="SITE.DEVICE")
        parser.add_argument("--output", metavar="FILE")
        parser.add_argument("--format", choices=["csv", "xlsx"], help="xlsx if FILE ends in .xlsx, and otherwise csv")

    def handle(self, *args: Any, **options: Any) -> None:
        device = find_device(options["device"])
        output = options["output"]
        workbook = (options["format"] or output or "").lower().endswith("xlsx")
        write_output(output, b"".join(export_points(device, workbook=workbook)))
