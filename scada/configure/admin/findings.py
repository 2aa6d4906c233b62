"""Putting what the check of a whole site found back on the form that caused it."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from django import forms
from django.db.models import Model

from scada.accounts.access import Access, Role
from scada.plant.catalog import Catalog, DeviceInfo, PointInfo, PortInfo, catalog
from scada.plant.checks import Finding, check_scope
from scada.plant.crosssite import CrossSiteGuard
from scada.plant.models import Device, Point, Port, Site
from scada.plant.scope import Scope, scope_of_edit

SHOWN = 20
_MODELS: dict[type[Any], type[Model]] = {PortInfo: Port, DeviceInfo: Device, PointInfo: Point}

Objection = tuple[str, str]
"""A field's name, or none, and what is wrong."""


class Refusal(Exception):
    """Raised inside the transaction of a save, to roll it back."""

    def __init__(self, objections: list[Objection]) -> None:
        self._objections = objections

    def objections(self, access: Access) -> list[Objection]:
        return [(field, discreet(message, access)) for field, message in self._objections]


class Unsound(Refusal):
    """With `row` saved, its site does not pass its checks."""

    def __init__(self, row: Model, site_id: int, findings: list[Finding], scope: Scope | None = None) -> None:
        self.row = row
        self.site_id = site_id
        self.findings = findings
        self.scope = scope

    def objections(self, access: Access) -> list[Objection]:
        """Call it after the rollback. Older faults elsewhere are let be, or two could never be mended one by one."""
        plant = catalog()
        older = set()
        if self.site_id in plant.sites:
            older = {_identity(finding) for finding in check_scope(plant, self.site_id, self.scope)}
        found = []
        for finding in self.findings:
            if (_MODELS.get(type(finding.subject)), finding.subject.id) == (type(self.row), self.row.pk):
                found.append((finding.field, discreet(finding.message, access)))
            elif _identity(finding) not in older:
                found.append(("", discreet(str(finding), access)))
        return found


def guard_for(access: Access, site_id: int | None) -> CrossSiteGuard:
    return CrossSiteGuard(site_id, partial(access.may, Role.ENGINEER))


def refuse_breaches(guard: CrossSiteGuard, row: Model) -> None:
    """Raises `Refusal` if, with `row` saved, its site reaches another that the user is no engineer of."""
    objections = []
    for breach in guard.breaches():
        if (breach.model, breach.pk) == (type(row), row.pk):
            objections.append((breach.setting, breach.message))
        else:
            objections.append(("", str(breach)))
    if objections:
        raise Refusal(objections)


def require_sound(row: Model, site_id: int, earlier: Catalog) -> None:
    """Raises `Unsound`. It looks at `row`, and at what can have been broken since the plant was as in `earlier`."""
    plant = catalog()
    scope = scope_of_edit(earlier, plant, [row])
    findings = check_scope(plant, site_id, scope)
    if findings:
        raise Unsound(row, site_id, findings, scope)


def _identity(finding: Finding) -> tuple[Any, ...]:
    return type(finding.subject), finding.subject.id, finding.field, finding.message


def discreet(text: str, access: Access) -> str:
    """Without the names of what lies at sites that the user may not see."""
    for site_id, name in Site.objects.values_list("pk", "name"):
        if not access.may(Role.VIEWER, site_id):
            text = re.sub(rf"(?<![\w./-]){re.escape(name)}(\.[\w-]+)+", "(at another site)", text)
    return text


def add_objections(form: forms.BaseForm, objections: Sequence[Objection]) -> None:
    for field, message in objections[:SHOWN]:
        names = (field, f"line_{field}", f"options_{field}")
        form.add_error(next((name for name in names if name in form.fields), None), message)
    if len(objections) > SHOWN:
        form.add_error(None, f"There are {len(objections) - SHOWN:,} more.")


def refusing(form: Any, objections: Sequence[Objection]) -> Any:
    """The same form class, but never valid."""

    def _post_clean(self: Any) -> None:
        form._post_clean(self)
        add_objections(self, objections)

    return type(form.__name__, (form,), {"_post_clean": _post_clean})
