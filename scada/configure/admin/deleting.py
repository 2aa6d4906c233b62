"""What a deletion takes with it, and what holds it back. Django's own account lists every row, at a query each."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from django.contrib.admin import ModelAdmin
from django.db import router
from django.db.models import CASCADE, Model, ProtectedError, RestrictedError
from django.db.models.deletion import Collector
from django.http import HttpRequest
from django.utils.html import format_html
from django.utils.text import capfirst

from scada.accounts.access import access_of
from scada.configure.admin.findings import SHOWN, discreet
from scada.configure.admin.links import link_to

USES_SHOWN = 3
BLOCKERS: dict[type[Model], Callable[[Any], str]] = {}
"""For a model whose rows hold a deletion back, why one does and what to do about it."""


def consequences(owner: ModelAdmin[Any], request: HttpRequest, rows: Sequence[Model]) -> tuple[Any, ...]:
    """As `ModelAdmin.get_deleted_objects` gives it: names, counts, what is forbidden, and what is in the way."""
    collector = Collector(using=router.db_for_write(owner.model))
    blocking: list[Model] = []
    try:
        collector.collect(list(rows))
    except ProtectedError as error:
        blocking = list(error.protected_objects)
    except RestrictedError as error:
        blocking = list(error.restricted_objects)
    blocking.sort(key=lambda row: (row._meta.label, row.pk))
    doomed = {model: {row.pk for row in found} for model, found in collector.data.items()}
    holders: dict[tuple[type[Model], Any], list[Model]] = {}
    for row in blocking:
        holders.setdefault(_holder(owner, row), []).append(row)
    reasons = [_reason(owner, request, *holder, parts, doomed) for holder, parts in list(holders.items())[:SHOWN]]
    counts = Counter({model: len(keys) for model, keys in doomed.items()})
    counts[owner.model] = counts[owner.model] or len(rows)
    for quick in collector.fast_deletes:
        if quick.model is not owner.model and owner.admin_site.is_registered(quick.model):
            counts[quick.model] += quick.count()
    forbidden = {str(row) for row in rows if not owner.has_delete_permission(request, row)}
    return (
        _shortened([str(row) for row in rows[:SHOWN]], len(rows)),
        {str(model._meta.verbose_name_plural): count for model, count in counts.items() if count},
        set(sorted(forbidden)[:SHOWN]),
        _shortened(reasons, len(holders)),
    )


def _shortened(shown: list[str], count: int) -> list[str]:
    return shown + [f"and {count - len(shown):,} more"] * (count > len(shown))


def _holder(owner: ModelAdmin[Any], row: Model) -> tuple[type[Model], Any]:
    """What the engineer must open to change a row: for a key its panel, for a binding its mimic."""
    if type(row) not in BLOCKERS and not owner.admin_site.is_registered(type(row)):
        for field in row._meta.concrete_fields:
            if field.remote_field and field.remote_field.on_delete is CASCADE:
                return field.remote_field.model, getattr(row, field.attname)
    return type(row), row.pk


def _links(row: Model, doomed: Mapping[Any, set[Any]]) -> list[Any]:
    return [
        field
        for field in row._meta.concrete_fields
        if field.is_relation and getattr(row, field.attname) in doomed.get(field.related_model, ())
    ]


def _reason(
    owner: ModelAdmin[Any],
    request: HttpRequest,
    model: type[Model],
    pk: Any,
    parts: Sequence[Model],
    doomed: Mapping[Any, set[Any]],
) -> str:
    if explain := BLOCKERS.get(model):
        return explain(parts[0])
    holder = model._default_manager.get(pk=pk)
    if parts == [holder]:
        roles = (f"{getattr(holder, field.name)} as its {field.verbose_name}" for field in _links(holder, doomed))
        uses = f"has {' and '.join(roles) or 'a link here'}"
    else:
        links = {
            (field.related_model, getattr(part, field.attname)): (part, field.name)
            for part in parts
            for field in _links(part, doomed)
        }
        names = [str(getattr(part, name)) for part, name in list(links.values())[:USES_SHOWN]]
        uses = f"uses {', '.join(_shortened(names, len(links))) or 'something here'}"
    name = discreet(str(holder), access_of(request))
    site = owner.admin_site
    if site.is_registered(model) and site.get_model_admin(model).get_queryset(request).filter(pk=pk):
        name = link_to(holder)
    return format_html("{} {} {}. Change that first.", capfirst(model._meta.verbose_name), name, uses)
