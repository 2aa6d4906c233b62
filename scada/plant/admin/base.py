"""Admin for what belongs to a site: limited to its engineers, journalled, and checked as a whole."""

from functools import reduce
from typing import Any, ClassVar

from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponse

from scada.accounts.access import Role, access_of
from scada.events.changes import JournalledAdmin
from scada.plant.checks import Finding, check_site
from scada.plant.models import Command, Device, Point, Port, Site

SITE_PATHS: dict[type[Model], str] = {
    Site: "id",
    Port: "site_id",
    Device: "site_id",
    Command: "device__site_id",
    Point: "device__site_id",
}

POINT_INLINES: list[Any] = []
"""Apps that build on the plant append the inlines that they want on a point's page."""


class _Unsound(Exception):
    def __init__(self, findings: list[Finding]) -> None:
        self.findings = findings


class ForEngineers:
    """For an admin or an inline. Choices among the plant's rows are limited to the engineer's sites."""

    def has_module_permission(self, request: HttpRequest) -> bool:
        return access_of(request).anywhere(Role.ENGINEER)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return access_of(request).anywhere(Role.ENGINEER)

    has_add_permission = has_change_permission = has_delete_permission = has_view_permission

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if path := SITE_PATHS.get(db_field.related_model):
            kwargs["queryset"] = access_of(request).limit(db_field.related_model.objects.all(), path, Role.ENGINEER)
        return super().formfield_for_foreignkey(db_field, request, **kwargs)  # type: ignore[misc]


class SiteInline(ForEngineers, admin.TabularInline[Any, Any]):
    extra = 0
    show_change_link = True


class SiteAdmin(ForEngineers, JournalledAdmin):
    site_path: ClassVar[str]
    """The lookup from the model to its site's id."""

    def site_of(self, obj: Any) -> int | None:
        site_id: int | None = reduce(getattr, self.site_path.split("__"), obj)
        return site_id

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return access_of(request).limit(super().get_queryset(request), self.site_path, Role.ENGINEER)

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        """Some mistakes show only once everything is saved. Then roll back, and show the form again with them."""
        try:
            return super().changeform_view(request, *args, **kwargs)
        except _Unsound as unsound:
            vars(request)["findings"] = unsound.findings
            return super().changeform_view(request, *args, **kwargs)

    def get_form(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        form: Any = super().get_form(request, *args, **kwargs)
        if not (findings := vars(request).get("findings")):
            return form

        def clean(self: Any) -> None:
            form.clean(self)
            raise ValidationError([str(finding) for finding in findings[:20]])

        return type(form.__name__, (form,), {"clean": clean})

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        if (site_id := self.site_of(form.instance)) and (findings := check_site(site_id)):
            raise _Unsound(findings)
