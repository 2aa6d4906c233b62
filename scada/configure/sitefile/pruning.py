"""Deleting what a file leaves out, when the user asks for that."""

from typing import Any

from django.db import DEFAULT_DB_ALIAS
from django.db.models import ProtectedError, QuerySet, RestrictedError
from django.db.models.deletion import Collector

from scada.configure.sitefile.parts import Importing
from scada.plant.models import Command, Device, Point

USERS_SHOWN = 10


def prune_site(importing: Importing) -> None:
    """Longline's own devices are in no file, and stay."""
    site = importing.site
    devices = site.devices.exclude(kind=Device.Kind.SYSTEM)
    prune(
        importing,
        Point.objects.filter(device__in=devices).select_related("device__site"),
        Command.objects.filter(device__in=devices),
        devices,
        site.ports.all(),
    )


def prune(importing: Importing, *groups: QuerySet[Any]) -> None:
    """Of each group in turn, the rows that the file did not name."""
    sound = not importing.problems
    for rows in groups:
        if not (missing := [row for row in rows if row.pk not in importing.kept[rows.model]]):
            continue
        collector = Collector(DEFAULT_DB_ALIAS, origin=rows)
        try:
            collector.collect(missing)
        except (RestrictedError, ProtectedError) as error:
            if sound:  # Otherwise the row may be missing only because of an earlier mistake.
                importing.problems.append(_in_use(importing, rows, error.args[1]))
            return
        for row in missing:
            importing.count(row, "deleted")
        collector.delete()


def _in_use(importing: Importing, rows: QuerySet[Any], users: set[Any]) -> str:
    def name(user: Any) -> str:
        hidden = isinstance(user, Point) and not importing.may_link(user.device.site_id)
        return "a point at another site" if hidden else f"{user._meta.verbose_name} {user}"

    names = sorted({name(user) for user in list(users)[:USERS_SHOWN]})
    return (
        f"The file leaves out a {rows.model._meta.verbose_name} that is still used by {', '.join(names)}"
        f"{' and others' * (len(users) > USERS_SHOWN)}. Keep it in the file, or change what uses it first."
    )
