"""Filters for the lists. Django's own would name every site's rows, at a query each."""

from typing import Any, ClassVar

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.db.models import Model, QuerySet
from django.http import HttpRequest

from scada.configure.admin.base import rows_for
from scada.plant.models import Device, Port, Site

MAX_CHOICES = 40


def row_id(text: object) -> int | None:
    """From a query string."""
    digits = str(text)
    return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 19 else None


def _by_way_of_device(rows: QuerySet[Any]) -> str:
    return "device__" if hasattr(rows.model, "device") else ""


class _Within(admin.SimpleListFilter):
    """With too many to list it offers only the chosen one, until a wider filter narrows them."""

    model: ClassVar[type[Model]]
    parameter_name: str
    wider: ClassVar[tuple[str, ...]] = ()

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        rows = rows_for(request, self.model)
        for name in self.wider:
            if chosen := row_id(request.GET.get(name)):
                rows = rows.filter(**{name: chosen})
        if self.model is Device:
            rows = rows.exclude(kind=Device.Kind.SYSTEM)
        listed = list(rows[: MAX_CHOICES + 1])
        if len(listed) > MAX_CHOICES:
            listed = list(rows.filter(pk=row_id(self.value())))
        return [(str(row.pk), str(row)) for row in listed]

    def has_output(self) -> bool:
        return self.value() is not None or len(self.lookup_choices) > 1

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() is None:
            return queryset
        if (chosen := row_id(self.value())) is None:
            raise IncorrectLookupParameters
        path = "device" if self.model is Device else _by_way_of_device(queryset) + self.parameter_name
        return queryset.filter(**{path: chosen})


class BySite(_Within):
    model = Site
    title = "site"
    parameter_name = "site"


class ByPort(_Within):
    model = Port
    title = "port"
    parameter_name = "port"
    wider = ("site",)


class ByDevice(_Within):
    model = Device
    title = "device"
    parameter_name = "device"
    wider = ("site", "port")


class ByKind(admin.SimpleListFilter):
    """What Longline makes for itself is listed only when asked for."""

    title = "kind"
    parameter_name = "kind"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(kind.value, str(kind.label)) for kind in Device.Kind]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        path = f"{_by_way_of_device(queryset)}kind"
        if self.value():
            return queryset.filter(**{path: self.value()})
        return queryset if "device" in request.GET else queryset.exclude(**{path: Device.Kind.SYSTEM})
