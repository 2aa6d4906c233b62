"""Every change made in admin goes into the journal, with its old and new values."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Model, QuerySet
from django.http import HttpRequest

from scada.accounts.access import client_address
from scada.events.journal import record

HIDDEN = "(hidden)"


def record_change(request: HttpRequest, text: str, *, site_id: int | None = None, ref: str = "", **data: Any) -> None:
    user = request.user.get_username()
    record("configuration", text, site_id=site_id, ref=ref, user=user, origin=client_address(request), data=data)


def _shown(field: forms.Field, value: Any) -> str:
    if isinstance(field, forms.ModelChoiceField) and field.queryset is not None:
        chosen = value if isinstance(value, list | QuerySet) else [value] if value else []
        keys = [getattr(each, "pk", each) for each in chosen]
        return ", ".join(map(str, field.queryset.model._default_manager.filter(pk__in=keys)))
    return "" if value is None else str(value)[:200]


def differences(form: forms.BaseForm) -> dict[str, list[str]]:
    """Old and new, for each field that changed. A field with a password widget is secret."""
    return {
        name: [HIDDEN, HIDDEN]
        if isinstance(form.fields[name].widget, forms.PasswordInput)
        else [_shown(form.fields[name], value) for value in (form[name].initial, form.cleaned_data.get(name))]
        for name in form.changed_data
    }


class JournalledAdmin(admin.ModelAdmin[Any]):
    def site_of(self, obj: Any) -> int | None:
        return None

    def construct_change_message(self, request: HttpRequest, form: Any, formsets: Any, add: bool = False) -> Any:
        parent = getattr(form, "instance", None) or form.user  # Setting a password has a form of its own.
        self._journal(request, "Added" if add else "Changed", parent, parent, differences(form))
        for formset in formsets or ():
            for row in formset.forms:
                if row in formset.deleted_forms:
                    self._journal(request, "Deleted", row.instance, parent)
                elif row.has_changed():
                    verb = "Changed" if row in formset.initial_forms else "Added"
                    self._journal(request, verb, row.instance, parent, differences(row))
        return super().construct_change_message(request, form, formsets, add)

    def log_deletions(self, request: HttpRequest, queryset: Any) -> Any:
        for obj in queryset:
            self._journal(request, "Deleted", obj, obj)
        return super().log_deletions(request, queryset)

    def _journal(
        self, request: HttpRequest, verb: str, obj: Model, parent: Model, changes: dict[str, list[str]] | None = None
    ) -> None:
        if verb == "Changed" and not changes:
            return
        listed = "; ".join(
            f"{name} {new}" if verb == "Added" else f"{name} from {old or 'empty'} to {new or 'empty'}"
            for name, (old, new) in (changes or {}).items()
        )
        text = f"{verb} {obj._meta.verbose_name} {obj}{': ' if listed else ''}{listed}"
        record_change(request, text, site_id=self.site_of(parent), ref=getattr(obj, "ref", ""), changes=changes or {})
