from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management.base import BaseCommand, CommandParser

from scada.launcher.serving import DEFAULT_BIND, address_of, claimed_data_dir, command_line, listen_on, serve


class Command(BaseCommand):
    help = "Run Longline until Ctrl-C or SIGTERM."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--bind", default=DEFAULT_BIND, metavar="ADDRESS:PORT", help="default: %(default)s")

    def handle(self, *args: Any, **options: Any) -> None:
        with claimed_data_dir(), listen_on(options["bind"]) as listener:
            lines = [f"Longline is running at {address_of(listener)}", f"Its data is in {settings.DATA_DIR}"]
            if not User.objects.exclude(password__startswith="!").exists():
                lines.append(f"Nobody can log in yet. In another terminal, run: {command_line()} createsuperuser")
            serve(listener, "\n".join(lines))
