"""A stop that may have left an output on says so, and which."""

from collections.abc import Sequence
from contextlib import suppress
from threading import Thread

from django.conf import settings
from django.core.management.base import CommandError
from django.db import Error as DatabaseError

from scada.controls import pulses
from scada.controls.stuck import whereabouts

LEFT_OUTPUTS_ON = 3
"""The exit status of the engines process, and then of `serve`."""
DATABASE_PATIENCE = 2.0


def report_outputs_left_on(engines_statuses: Sequence[int | None]) -> None:
    """Raises `CommandError`. Engines that were not running, or had to be killed, could not say what they left on."""
    if all(status == 0 for status in engines_statuses):
        return
    # With several machines, the database also lists what the others are about to turn off.
    outputs = _owed_outputs() if settings.VALKEY_SOCKET else []
    if outputs or LEFT_OUTPUTS_ON in engines_statuses:
        which = ", ".join(outputs) or "the outputs that the log names"
        raise CommandError(
            f"Longline has stopped, and these may still be on: {which}. Check them on the spot. "
            "Longline turns them off when it is next started.",
            returncode=LEFT_OUTPUTS_ON,
        )


def _owed_outputs() -> list[str]:
    outputs: list[str] = []

    def ask() -> None:
        with suppress(DatabaseError):
            for release in pulses.owed().exclude(port=None).select_related("control"):
                outputs.append(f"{release.control.ref} ({whereabouts(release)})".removesuffix(" ()"))

    asking = Thread(target=ask, daemon=True)  # A frozen database must not hold up the stop.
    asking.start()
    asking.join(DATABASE_PATIENCE)
    return outputs
