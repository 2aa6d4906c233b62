"""A form posts every field, so one that was opened before someone else's edit would undo that edit without a word.

Each form carries a checksum of every setting as it was when the form was opened. If one has changed since, the save
is refused once, with the names of those settings. A post without the checksums is not checked.
"""

from collections.abc import Container
from typing import Any

import orjson
from django import forms
from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest
from django.utils.crypto import salted_hmac
from django.utils.text import capfirst

FIELD = "_opened_as"


def _checksum(value: object) -> str:
    """Keyed, because a setting may be a password that the page must not give away."""
    return salted_hmac(FIELD, ascii(value), algorithm="sha256").hexdigest()[:12]


def _settings(row: Model, read_only: Container[str]) -> dict[str, object]:
    """By their names on the page."""
    found: dict[str, object] = {}
    for field in (*row._meta.concrete_fields, *row._meta.many_to_many):
        if not field.editable or field.name in read_only:
            continue
        value = field.value_from_object(row)
        if field.many_to_many:
            value = sorted(linked.pk for linked in value)
        found[str(capfirst(field.verbose_name))] = value
    return found


def _refusing(form: type[Any], changed: list[str]) -> type[Any]:
    def clean(self: Any) -> Any:
        form.clean(self)
        raise forms.ValidationError(
            f"Nothing was saved: someone else has changed these since you opened this page: {', '.join(changed)}. "
            "Open the page again to see their changes, or save once more to replace them with what is shown here."
        )

    return type(form.__name__, (form,), {"clean": clean})


class RefusesStaleForms(admin.ModelAdmin[Any]):
    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        form = super().get_form(request, obj, change=change, **kwargs)
        if change and obj and FIELD in request.POST:
            changed = self._changed_since_opened(request, obj)
            if changed:
                return _refusing(form, changed)
        return form

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        obj = context.get("original")
        if obj:
            context["opened_as"] = orjson.dumps(self._checksums(request, obj)).decode()
        return super().render_change_form(request, context, *args, **kwargs)

    def _changed_since_opened(self, request: HttpRequest, obj: Model) -> list[str]:
        try:
            opened = orjson.loads(request.POST[FIELD])
        except orjson.JSONDecodeError:
            return []
        if not isinstance(opened, dict):
            return []
        # Of two saves at the same moment, the second waits here, and then sees the first.
        list(type(obj)._default_manager.filter(pk=obj.pk).select_for_update().values_list("pk"))
        return [name for name, now in self._checksums(request, obj).items() if opened.get(name, now) != now]

    def _checksums(self, request: HttpRequest, obj: Model) -> dict[str, str]:
        """Of the row as it is stored, and of each of its inlines."""
        stored = type(obj)._default_manager.filter(pk=obj.pk).first()
        if stored is None:
            return {}
        settings = _settings(stored, self.get_readonly_fields(request, stored))
        for inline in self.get_inline_instances(request, stored):
            formset: Any = inline.get_formset(request, stored)
            link = formset.fk.name
            rows = inline.model._default_manager.filter(**{link: stored}).order_by("pk")
            read_only = inline.get_readonly_fields(request, stored)
            settings[str(capfirst(inline.verbose_name_plural))] = [_settings(row, read_only) for row in rows]
        return {name: _checksum(value) for name, value in settings.items()}
