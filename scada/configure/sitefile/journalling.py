"""Every import that changes something is on record."""

from typing import Any

from scada.configure.sitefile.parts import Importing
from scada.configure.staging import in_real_transaction
from scada.events.journal import record


def journal_import(importing: Importing, filename: str, ref: str = "", **who: Any) -> None:
    """Call it in the import's transaction. `who` is the event's user and origin."""
    if +importing.changes:
        site = importing.site
        text = f"Imported {filename} into {ref or f'site {site.name}'}: {importing.summary()}"
        data = {"details": importing.listing()}
        in_real_transaction(lambda: record("configuration", text, site_id=site.pk, ref=ref, data=data, **who))
