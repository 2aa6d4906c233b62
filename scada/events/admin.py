from typing import Any
from zoneinfo import ZoneInfo

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from scada.accounts.access import Role, access_of
from scada.events.models import Event
from scada.plant.catalog import catalog


class RecordAdmin(admin.ModelAdmin[Any]):
    """For records with a `site_id`: engineers read those of their sites, and nobody changes any."""

    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    time_field = "time"

    @admin.display(description="time")
    def when(self, row: Any) -> str:
        """In the site's zone, as on the operator pages."""
        site = catalog(1).sites.get(row.site_id)
        return f"{getattr(row, self.time_field).astimezone(ZoneInfo(site.time_zone if site else 'UTC')):%F %T %Z}"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return access_of(request).limit(super().get_queryset(request), "site_id", Role.ENGINEER)

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return access_of(request).anywhere(Role.ENGINEER)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


@admin.register(Event)
class EventAdmin(RecordAdmin):
    list_display = ["when", "kind", "text", "user", "origin"]
    fields = ["when", "kind", "text", "ref", "user", "origin", "data"]
    list_filter = ["kind"]
    search_fields = ["text", "user", "ref"]
