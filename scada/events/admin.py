from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from scada.accounts.access import Role, access_of
from scada.events.models import Event


class RecordAdmin(admin.ModelAdmin[Any]):
    """For records with a `site_id`: engineers read those of their sites, and nobody changes any."""

    show_full_result_count = False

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
    list_display = ["time", "kind", "text", "user", "origin"]
    list_filter = ["kind"]
    search_fields = ["text", "user", "ref"]
