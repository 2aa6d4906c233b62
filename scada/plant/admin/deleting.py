"""What a deletion takes with it, and what holds it back. Django's own account lists every row, at a query each."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from django.contrib.admin import ModelAdmin
from django.db import router
from django.db.models import Model, ProtectedError, RestrictedError
from django.db.models.deletion import Collector
from django.http import HttpRequest
from django.utils.html import format_html
from django.utils.text import capfirst

from scada.accounts.access import access_of
from scada.plant.admin.findings import SHOWN, discreet
from scada.plant.admin.links import link_to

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
    reasons = [_reason(owner, request, row, doomed) for row in blocking[:SHOWN]]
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
        _shortened(reasons, len(blocking)),
    )


def _shortened(shown: list[str], count: int) -> list[str]:
    return shown + [f"and {count - len(shown):,} more"] * (count > len(shown))


def _reason(owner: ModelAdmin[Any], request: HttpRequest, row: Model, doomed: Mapping[Any, set[Any]]) -> str:
    if explain := BLOCKERS.get(type(row)):
        return explain(row)
    uses = " and ".join(
        f"{getattr(row, field.name)} as its {field.verbose_name}"
        for field in row._meta.concrete_fields
        if field.is_relation and getattr(row, field.attname) in doomed.get(field.related_model, ())
    )
    name, site = discreet(str(row), access_of(request)), owner.admin_site
    if site.is_registered(type(row)) and site.get_model_admin(type(row)).get_queryset(request).filter(pk=row.pk):
        name = link_to(row)
    return format_html(
        "{} {} has {}. Change that first.", capfirst(row._meta.verbose_name), name, uses or "a link here"
    )
