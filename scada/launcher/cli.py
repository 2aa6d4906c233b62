"""The entry point of `manage.py` and `longline`."""

import os
import sys

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.core.management.base import CommandError
from django.db import Error as DatabaseError

from scada.datadir import default_data_dir

NEED_NO_DATABASE = {"help", "version", "check", "makemigrations", "migrate", "showmigrations", "simulate", "probe"}


def main() -> None:
    command = sys.argv[1] if len(sys.argv) > 1 else "help"
    os.umask(0o077)
    os.environ["DJANGO_SETTINGS_MODULE"] = "scada.settings"
    # Longline multiplies no matrices, and a BLAS thread pool would not survive the launcher's forks.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["LONGLINE_DEMO"] = str(int(command == "demo"))
    if command == "demo" and not os.environ.get("LONGLINE_DATA_DIR"):
        os.environ["LONGLINE_DATA_DIR"] = str(default_data_dir("demo"))
    try:
        django.setup()
        if command not in NEED_NO_DATABASE and not command.startswith("-") and not {"-h", "--help"} & {*sys.argv}:
            from scada.launcher.database import prepare_database

            prepare_database()
        execute_from_command_line(sys.argv)
    except (ImproperlyConfigured, CommandError) as error:
        sys.exit(str(error))
    except DatabaseError as error:
        sys.exit(f"The database cannot be used: {str(error).strip()}")
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:  # The output went to something like `head`.
        os._exit(1)
