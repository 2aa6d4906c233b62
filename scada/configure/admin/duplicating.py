"""Duplicating a port, a device, a command or a point."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, ClassVar

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path

from scada.accounts.access import access_of
from scada.configure.admin.base import POINT_INLINES, rows_for
from scada.configure.admin.fields import PortUrlInput
from scada.configure.admin.findings import Refusal, add_objections, guard_for, refuse_breaches, require_sound
from scada.configure.admin.forms import PlantForm, ask_for_address, offer_like_ports
from scada.configure.admin.links import Link, page
from scada.configure.admin.pages import PlantAdmin, driver_of, is_system, port_of, warn_of_load
from scada.plant.edits import publish_rows
from scada.plant.models import Command, Device, Point
from scada.plant.scope import plant_before_edit


def _twin(row: Any, **changes: Any) -> Any:
    twin = copy(row)
    twin.pk = None
    twin._state.adding = True
    for name, value in changes.items():
        setattr(twin, name, value)
    return twin


def _point_links(model: type[Model]) -> list[str]:
    return [field.attname for field in model._meta.concrete_fields if field.related_model is Point]


class _Relinking:
    """A link among the copied points goes to the copy. One to a site that is not the user's is dropped."""

    def __init__(self, request: HttpRequest, twins: Mapping[int, int]) -> None:
        self._twins = twins
        self._allowed = rows_for(request, Point)

    def __call__(self, row: Model) -> bool:
        """Whether the row has any link."""
        links = {name: linked for name in _point_links(type(row)) if (linked := getattr(row, name))}
        for name, linked in links.items():
            if linked in self._twins:
                setattr(row, name, self._twins[linked])
            elif not self._allowed.filter(pk=linked).exists():
                setattr(row, name, None)
        return bool(links)


def _finish_points(request: HttpRequest, originals: Sequence[int], twins: Sequence[Point]) -> None:
    """Give saved twins their links, and a copy of what other apps keep on the originals' pages."""
    relink = _Relinking(request, {old: twin.pk for old, twin in zip(originals, twins, strict=True)})
    Point.objects.bulk_update([twin for twin in twins if relink(twin)], _point_links(Point), batch_size=200)
    publish_rows(twins)
    for inline in POINT_INLINES:
        owner = inline.fk_name or _point_links(inline.model)[0]
        rows = [_twin(row) for row in inline.model.objects.filter(**{f"{owner}__in": originals})]
        for row in rows:
            relink(row)
            row.save()


def _copy_contents(request: HttpRequest, original: Any, twin: Any) -> None:
    if isinstance(original, Point):
        _finish_points(request, [original.pk], [twin])
    elif isinstance(original, Device):
        commands = {command.pk: _twin(command, device=twin) for command in original.commands.all()}
        Command.objects.bulk_create(commands.values())
        publish_rows(commands.values())
        points = {
            point.pk: _twin(point, device=twin, command=commands.get(point.command_id or 0))
            for point in original.points.all()
        }
        _finish_points(request, list(points), Point.objects.bulk_create(points.values(), batch_size=2000))


class DuplicatingAdmin(PlantAdmin):
    distinct: ClassVar[tuple[str, ...]] = ()
    """What a copy is asked for, beside its name and label."""
    copy_note: ClassVar[str] = ""

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.duplicate_view)
        name = f"plant_{self.opts.model_name}_duplicate"
        return [path("<int:pk>/duplicate/", view, name=name), *super().get_urls()]

    def can_duplicate(self, row: Any) -> bool:
        return not is_system(row)

    def tools(self, row: Any) -> list[Link]:
        return [("Duplicate", page(row, "duplicate", row.pk))] * self.can_duplicate(row)

    def duplicate_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        original = get_object_or_404(self.get_queryset(request), pk=pk)
        if not self.can_duplicate(original):
            raise PermissionDenied("Longline keeps this itself, so it cannot be duplicated.")
        form = self._copy_form(request, original)
        if form.is_valid() and self._save_copy(request, original, form):
            messages.success(request, f"{form.instance} was made as a copy of {original}.")
            warn_of_load(request, port_of(form.instance))
            return redirect(page(original, "change", form.instance.pk))
        return self.side_page(request, original, f"Duplicate {original}", form, "Duplicate", note=self.copy_note)

    def _copy_form(self, request: HttpRequest, original: Any) -> Any:
        port = port_of(original)
        fields = ["name", "label", *(self.distinct if port else ())]
        made = forms.modelform_factory(self.model, PlantForm, fields, widgets={"url": PortUrlInput})
        initial = {"name": f"{original.name[:59]}_copy", "address": "", "url": ""}
        form = made(request.POST or None, instance=_twin(original), initial=initial)
        if port and "port" in fields:
            ask_for_address(form, driver_of(port).device_address_help)
            offer_like_ports(form, port)
        elif "address" in fields:
            ask_for_address(form, driver_of(port).point_address_help)
        return form

    def _save_copy(self, request: HttpRequest, original: Any, form: Any, *, check: bool = True) -> bool:
        earlier = plant_before_edit()
        try:
            with transaction.atomic():
                site_id = self.site_of(original) or 0
                guard = guard_for(access_of(request), site_id)
                twin = form.save()
                _copy_contents(request, original, twin)
                refuse_breaches(guard, twin)
                if check:
                    require_sound(twin, site_id, earlier)
                self.log_done(request, twin, f"Added {self.opts.verbose_name} {twin} as a copy of {original}")
        except Refusal as refusal:
            if objections := refusal.objections(access_of(request)):
                add_objections(form, objections)
                return False
            form.instance = _twin(form.instance)
            return self._save_copy(request, original, form, check=False)
        return True
