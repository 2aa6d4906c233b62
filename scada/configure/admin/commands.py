from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, Max, Model, QuerySet
from django.http import HttpRequest

from scada.configure.admin.base import SiteInline, rows_for
from scada.configure.admin.duplicating import DuplicatingAdmin
from scada.configure.admin.filters import ByDevice, ByPort, BySite
from scada.configure.admin.forms import PlantForm
from scada.configure.admin.links import Link, link, link_to, page
from scada.configure.admin.options import Settings
from scada.configure.admin.pages import Fieldset, chosen, driver_of, option_sections, section
from scada.plant.models import Command, Device, Point
from scada.plant.options import without_secrets


@admin.display(description="settings")
def summary(command: Command) -> str:
    model = driver_of(command).command_options
    shown = without_secrets(model, command.options)
    # In the form's order, since PostgreSQL does not keep that of a JSON object's keys.
    return ", ".join(f"{name} {shown[name]}" for name in dict.fromkeys([*model.model_fields, *shown]) if name in shown)


class CommandInline(SiteInline):
    """The order, modes and periods of a device's commands. The rest of each is on its own page."""

    model = Command
    verbose_name_plural = "command list"
    classes = ["command-list"]
    fields = ["command", "mode", "period", "position"]
    readonly_fields = ["command"]
    show_change_link = False

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).select_related("device__site", "device__port")

    @admin.display
    def command(self, command: Command) -> str:
        return link_to(command, f"{command.name} ({words})" if (words := summary(command)) else command.name)


@admin.register(Command)
class CommandAdmin(DuplicatingAdmin):
    site_path = "device__site_id"
    form = PlantForm
    copy_note = "The copy gets this command's settings, but none of its points."
    list_display = ["name", "owner", "mode", "period", summary, "point_count"]
    list_filter = [BySite, ByPort, ByDevice, "mode"]
    ordering = ["device__site__name", "device__name", "position", "id"]
    search_fields = ["name", "label", "device__name"]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).select_related("device__port").annotate(point_total=Count("points"))

    def draft(self, request: HttpRequest) -> Model | None:
        if not (device := chosen(request, Device)) or not device.port:
            return None
        return Command(device=device, position=device.commands.aggregate(last=Max("position", default=-1))["last"] + 1)

    def questions(self, request: HttpRequest) -> dict[str, forms.Field]:
        return {"device": forms.ModelChoiceField(rows_for(request, Device).filter(kind=Device.Kind.FIELD))}

    def settings(self, row: Command) -> list[Settings]:
        return [Settings("options", driver_of(row).command_options, row.options)]

    def layout(self, row: Command) -> list[Fieldset]:
        note = "A continuous command runs on its period, and one on demand when an operator asks."
        return [
            section(None, "name", "label", "mode", "period", note=note),
            *option_sections(driver_of(row), self.settings(row)[0]),
        ]

    def tools(self, row: Command) -> list[Link]:
        return [
            *super().tools(row),
            ("Its points", page(Point, "changelist", command__id__exact=row.pk)),
            ("Add point", page(Point, "add", device=row.device_id, command=row.pk)),
        ]

    @admin.display(description="device", ordering="device__name")
    def owner(self, command: Command) -> str:
        return link_to(command.device)

    @admin.display(description="points", ordering="point_total")
    def point_count(self, command: Any) -> str:
        return link(command.point_total, page(Point, "changelist", command__id__exact=command.pk))
