"""Importing a converted card, without undoing what an engineer has done since."""

from collections.abc import Callable
from typing import Any

from scada.configure.sitefile.importer import import_site
from scada.configure.sitefile.parts import Importing
from scada.configure.sitefile.problems import Entry, ImportFailed
from scada.configure.staging import all_or_nothing
from scada.legacy.cards import PREFIX
from scada.plant.models import Device, Port

CHANGES_SHOWN = 5


def import_card(
    document: dict[str, Any],
    *,
    replace: bool = False,
    dry_run: bool = False,
    may_link: Callable[[int], bool] = lambda _: True,
) -> Importing:
    """Every card of a kind gives the same names, so a second would overwrite the first if nothing stopped it."""

    def load() -> Importing:
        taken = _names_in_use(document)
        importing = import_site(Entry("", document.items()), dry_run=dry_run, may_link=may_link)
        changed = any(how == "updated" and noun != "site" for noun, how in +importing.changes)
        if taken and changed and not replace:
            raise ImportFailed(
                [
                    f"Site {document['site']} already has {', '.join(taken[:CHANGES_SHOWN])}, and this would change:",
                    *importing.details["updated"][:CHANGES_SHOWN],
                    "To overwrite those, import with 'replace'. If this is another card, its names need a prefix.",
                ],
                PREFIX,
            )
        return importing

    return all_or_nothing(load)


def _names_in_use(document: dict[str, Any]) -> list[str]:
    ports = [port["name"] for port in document["ports"]]
    devices = [device["name"] for port in document["ports"] for device in port["devices"]]
    return [
        *Port.objects.filter(site__name=document["site"], name__in=ports).values_list("name", flat=True),
        *Device.objects.filter(site__name=document["site"], name__in=devices).values_list("name", flat=True),
    ]
