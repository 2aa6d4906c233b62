from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from scada.configure.admin.base import SiteAdmin, SiteInline
from scada.trends.models import MAX_PENS, Pen, SavedTrend


class PenInline(SiteInline):
    model = Pen
    autocomplete_fields = ["point"]
    max_num = MAX_PENS

    def get_formset(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> Any:
        return super().get_formset(request, obj, validate_max=True, **kwargs)


@admin.register(SavedTrend)
class SavedTrendAdmin(SiteAdmin):
    site_path = "site_id"
    list_display = ["name", "site", "view"]
    search_fields = ["name", "site__name"]
    inlines = [PenInline]

    def view_on_site(self, obj: SavedTrend) -> str:
        return obj.get_absolute_url()
