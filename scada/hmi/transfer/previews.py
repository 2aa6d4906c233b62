"""Trying an uploaded file, and importing it once the user has seen what that will do.

The browser keeps the file and sends it each time, so nothing waits on the server between preview and confirmation.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest

from scada.accounts.access import Role, access_of, client_address
from scada.configure.pointmap import importer as pointmap
from scada.configure.sitefile.importer import import_site
from scada.configure.sitefile.journalling import journal_import
from scada.configure.sitefile.parser import read_site_file
from scada.configure.sitefile.parts import Importing
from scada.configure.sitefile.problems import ImportFailed
from scada.configure.staging import all_or_nothing
from scada.history.importing import importer as histories
from scada.hmi.transfer.exports import engineers_device
from scada.legacy import cards
from scada.legacy.importing import import_card
from scada.plant.models import Site
from scada.plant.scaling import caster, words
from scada.queries.lookup import find_point, iso
from scada.tables.choices import COLUMN, ENCODING, Choice, Unreadable
from scada.tables.columns import Column

SAMPLES_SHOWN = 5
CHANGED = "The file or the plant has changed since the preview. Look again, and confirm."


@dataclass
class Preview:
    """What the page shows. It is filled as far as the file could be read."""

    columns: Sequence[Column] = ()
    keys: Sequence[str] = ()
    sheets: Sequence[str] = ()
    notes: list[str] = field(default_factory=list)
    problems: Sequence[str] = ()
    question: Choice | None = None
    summary: str = ""
    details: Sequence[str] = ()
    warning: str = ""
    seal: str = ""
    """Stands for the file and all that was shown of it. Empty if there is nothing to import."""
    done: bool = False
    link: tuple[str, str] = ("", "")
    """Where to see the result."""


class Upload:
    def __init__(self, request: HttpRequest, filename: str, data: bytes) -> None:
        self.preview = Preview()
        self._form = request.POST
        self._filename = filename
        self._data = data
        self._access = access_of(request)
        self._who: dict[str, Any] = {"user": self._access.name, "origin": client_address(request)}
        self._delete_missing = "delete_missing" in self._form
        self._changes = {name: key for name, key in self._form.dict().items() if name.startswith("#") and key}

    @property
    def size(self) -> int:
        return len(self._data)

    def attempt(self, kind: "Kind") -> Preview:
        try:
            kind.run(self)
        except (ImportFailed, Unreadable) as failure:
            self.preview.problems = str(failure).splitlines()
            self.preview.question = failure.choice
            self.preview.done = False
        return self.preview

    def site(self) -> None:
        document = read_site_file(self._data, self._form.get(ENCODING.name, ""), self.preview.notes)
        self._load_site(
            document.text("site"),
            lambda: import_site(document, may_link=self._may_link, delete_missing=self._delete_missing),
        )

    def card(self) -> None:
        site = self._form.get("site", "").strip()
        protocol = self._form.get("protocol", "")
        urls = self._form.get("urls", "").replace(",", " ").split()
        converted = cards.convert_listing(self._data, protocol, site, urls, self._answers(cards.CHOICES))
        self.preview.notes = converted.notes
        self._load_site(
            site, lambda: import_card(converted.document, replace="replace" in self._form, may_link=self._may_link)
        )

    def _load_site(self, name: str, load: Callable[[], Importing]) -> None:
        site_id = Site.objects.filter(name=name).values_list("pk", flat=True).first()
        if not self._access.may(Role.ENGINEER, site_id):
            # The same words whether or not it exists, since the user may not be allowed to know.
            raise PermissionDenied(f"You are not an engineer of '{name}'. A new site needs an engineer of all sites.")

        def attempt() -> None:
            importing = load()
            journal_import(importing, self._filename, **self._who)
            transaction.set_rollback(not self._show(importing, f"Site {name}"))

        all_or_nothing(attempt)
        self.preview.link = f"/sites/{name}/", "Open the site"

    def points(self) -> None:
        device = engineers_device(self._access, self._form.get("device", "").strip())
        file = pointmap.PointMap(self._data, device, self._answers(pointmap.CHOICES), self._changes)
        self._show_table(file)
        file.load(
            may_link=self._may_link,
            delete_missing=self._delete_missing,
            approve=lambda importing: self._show(importing, f"Device {device.ref}"),
            filename=self._filename,
            **self._who,
        )
        self.preview.link = f"/devices/{device.ref}/", "Open the device"

    def history(self) -> None:
        point = find_point(self._access, self._form.get("point", "").strip(), Role.ENGINEER)
        file = histories.HistoryFile(self._data, point, self._answers(histories.CHOICES), self._changes)
        self._show_table(file)
        found = file.read()
        preview = self.preview
        count = len(found.samples)
        cast = caster(point)
        preview.summary = f"Point {point.ref}: {found.summary()}"
        details = []
        for index in sorted({*range(count)[:SAMPLES_SHOWN], *range(count)[-SAMPLES_SHOWN:]}):
            value = found.samples[index : index + 1].listed()[0]
            shown = cast(value) if isinstance(value, float) and value.is_integer() else value
            details += ["…"] * (index == count - SAMPLES_SHOWN > SAMPLES_SHOWN)
            details.append(f"{found.clock(index)}: {words(point, shown)}")
        preview.details = details
        if self._confirmed():
            preview.summary += f", {found.store(self._filename, **self._who):,} new"
        start = iso(int(found.samples.times[0]))
        end = iso(int(found.samples.times[-1]) + 1000)
        preview.link = f"/trends/?{urlencode({'pen': point.ref, 'start': start, 'end': end})}", "Open the trend"

    def _may_link(self, site_id: int) -> bool:
        return self._access.may(Role.ENGINEER, site_id)

    def _answers(self, choices: Sequence[Choice]) -> dict[str, str]:
        given = [(choice, self._form.get(choice.name, "").strip()) for choice in choices if choice is not COLUMN]
        return {choice.name: answer for choice, answer in given if answer and answer in (choice.answers or [answer])}

    def _show_table(self, file: pointmap.PointMap | histories.HistoryFile) -> None:
        preview = self.preview
        preview.columns = file.columns
        preview.keys = file.keys
        preview.notes = file.table.notes
        preview.sheets = file.table.sheets

    def _show(self, importing: Importing, subject: str) -> bool:
        """Whether to keep what was done."""
        preview = self.preview
        preview.summary, preview.details = f"{subject}: {importing.summary()}", importing.listing()
        preview.warning = importing.warning()
        return bool(+importing.changes) and self._confirmed()

    def _confirmed(self) -> bool:
        preview = self.preview
        shown = repr((preview.summary, preview.details, [column.key for column in preview.columns]))
        preview.seal = hashlib.sha256(hashlib.sha256(self._data).digest() + shown.encode()).hexdigest()
        preview.done = self._form.get("confirm") == preview.seal
        if self._form.get("confirm") and not preview.done:
            preview.notes.insert(0, CHANGED)
        return preview.done


@dataclass(frozen=True)
class Kind:
    name: str
    title: str
    about: str
    run: Callable[[Upload], None]
    choices: Sequence[Choice]
    max_bytes: int
    max_rows: int = 0
    deletes: str = ""
    """What may be deleted on request."""
