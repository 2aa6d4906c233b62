from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from scada.accounts.access import Role, access_of
from scada.plant.admin.base import POINT_INLINES, SiteAdmin, SiteInline
from scada.plant.models import Command, Device, Point, Port, Site


class CommandInline(SiteInline):
    model = Command
    fields = ["position", "name", "mode", "period", "options"]


@admin.register(Site)
class SitesAdmin(SiteAdmin):
    site_path = "id"
    list_display = ["name", "label", "time_zone"]
    search_fields = ["name", "label"]

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return access_of(request).may(Role.ENGINEER, None)


@admin.register(Port)
class PortAdmin(SiteAdmin):
    site_path = "site_id"
    list_display = ["name", "site", "protocol", "role", "url", "enabled"]
    search_fields = ["name", "label", "url"]


@admin.register(Device)
class DeviceAdmin(SiteAdmin):
    site_path = "site_id"
    list_display = ["name", "site", "port", "address", "enabled"]
    search_fields = ["name", "label"]
    exclude = ["site"]
    inlines = [CommandInline]


@admin.register(Point)
class PointAdmin(SiteAdmin):
    site_path = "device__site_id"
    list_display = ["name", "device", "address", "type", "unit", "writable"]
    list_select_related = ["device__site"]
    search_fields = ["name", "label", "device__name"]
    autocomplete_fields = ["device", "source", "backup_source", "target", "lower_output"]

    def get_inlines(self, request: HttpRequest, obj: Any) -> list[Any]:
        return POINT_INLINES
