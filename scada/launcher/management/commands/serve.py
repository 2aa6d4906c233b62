from contextlib import nullcontext
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management.base import BaseCommand, CommandParser

from scada.launcher.preflight import agree_on_secret_key, check_environment, chosen_roles
from scada.launcher.serving import DEFAULT_BIND, address_of, claimed_data_dir, command_line, listen_on, serve
from scada.services import ROLES


class Command(BaseCommand):
    help = "Run Longline until Ctrl-C or SIGTERM."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--bind", default=DEFAULT_BIND, metavar="ADDRESS:PORT", help="default: %(default)s")
        parser.add_argument(
            "--roles", nargs="+", default=list(ROLES), metavar="ROLE", help=f"any of {','.join(ROLES)}; default: all"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        check_environment()
        roles = chosen_roles(options["roles"])
        with (
            claimed_data_dir(shared=len(roles) < len(ROLES)),
            listen_on(options["bind"]) if "web" in roles else nullcontext() as listener,
        ):
            if listener is None:
                serve(None, f"Longline is running {', '.join(roles)} as the host {settings.HOST_NAME}", roles)
                return
            agree_on_secret_key()
            lines = [f"Longline is running at {address_of(listener)}", f"Its data is in {settings.DATA_DIR}"]
            if not User.objects.exclude(password__startswith="!").exists():
                where = "In another terminal, as this user and with the same variables"
                lines.append(f"Nobody can log in yet. {where}, run: {command_line()} createsuperuser")
            serve(listener, "\n".join(lines), roles)
