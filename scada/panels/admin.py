from collections.abc import Sequence
from functools import cached_property
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.forms import BaseInlineFormSet, ModelForm, model_to_dict
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.urls import URLPattern, path, reverse
from django.views.decorators.http import require_POST

from scada.accounts.access import Role, access_of
from scada.configure.admin.base import ForEngineers, SiteAdmin
from scada.panels.autolayout import generate
from scada.panels.builder import Builder, Draft
from scada.panels.cache import stored_drafts
from scada.panels.forms import KEY_FIELDS, PanelForm, PostedPanel, PreviewForm, ScreenForm, errors_of, keep_to_site
from scada.panels.keys import SETTINGS
from scada.panels.models import Key, Panel, Screen
from scada.panels.persistence import keep_own_points, tie_shown_points
from scada.plant.catalog import catalog
from scada.plant.models import Site


def _start_from(request: HttpRequest) -> Draft | None:
    """With ?device=ID, a new panel begins as the one generated for that device."""
    given = request.GET.get("device", "")
    if request.method != "GET" or not _is_id(given):
        return None
    device = catalog().devices.get(int(given))
    if device and access_of(request).may(Role.ENGINEER, device.site.id):
        return generate(device)
    return None


def _first_rows(request: HttpRequest, model: type[Any]) -> list[dict[str, Any]]:
    draft = _start_from(request)
    if draft:
        rows = draft.keys if model is Key else draft.screens
        return [model_to_dict(row, exclude=["id", "panel"]) for row in rows]
    if model is Screen and request.method == "GET":
        return [{"number": 1}]
    return []


class ScreenFormSet(BaseInlineFormSet[Screen, Panel, ModelForm[Screen]]):
    def get_form_kwargs(self, index: int | None) -> dict[str, Any]:
        """The lines name each point as it is called now."""
        arguments: dict[str, Any] = super().get_form_kwargs(index)
        if not self.is_bound and index is not None and index < self.initial_form_count():
            arguments["initial"] = {"lines": self._screens[index].lines}
        return arguments

    @cached_property
    def _screens(self) -> Sequence[Screen]:
        return stored_drafts(catalog(), pk=self.instance.pk)[0].screens


class ScreenInline(ForEngineers, admin.StackedInline[Screen, Panel]):
    model = Screen
    fields = [("number", "label"), "lines"]
    form = ScreenForm
    formset = ScreenFormSet

    def get_extra(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> int:
        return 0 if obj else len(_first_rows(request, Screen))


class KeyInline(ForEngineers, admin.StackedInline[Key, Panel]):
    model = Key
    fields = [tuple(KEY_FIELDS[:3]), tuple(KEY_FIELDS[3:10]), tuple(KEY_FIELDS[10:])]
    autocomplete_fields = ["point", "device", "led"]

    def get_extra(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> int:
        return 0 if obj else len(_first_rows(request, Key))


@admin.register(Panel)
class PanelAdmin(SiteAdmin):
    site_path = "site_id"
    form = PanelForm
    change_form_template = "panels/change_form.html"
    list_display = ["name", "label", "site", "device", "rows", "columns"]
    list_select_related = ["site", "device__site"]
    search_fields = ["name", "label"]
    autocomplete_fields = ["device", "trigger"]
    inlines = [ScreenInline, KeyInline]

    def view_on_site(self, obj: Panel) -> str:
        return reverse("panel", args=[obj.ref])

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["site"] if obj else []

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        draft = _start_from(request)
        return model_to_dict(draft.panel) if draft else super().get_changeform_initial_data(request)

    def get_formset_kwargs(self, request: HttpRequest, obj: Any, inline: Any, prefix: str) -> dict[str, Any]:
        arguments = super().get_formset_kwargs(request, obj, inline, prefix)
        if not (obj and obj.pk):
            arguments["initial"] = _first_rows(request, inline.model)
        return arguments

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        return super().render_change_form(request, {**context, "key_settings": SETTINGS}, *args, **kwargs)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        panel = form.instance
        built = Builder(Draft(panel, list(panel.screens.all()), list(panel.keys.all())), catalog())
        tie_shown_points(panel, built.shown)
        if not built.layout.mirror:
            keep_own_points(panel)

    def get_urls(self) -> list[URLPattern]:
        preview = self.admin_site.admin_view(require_POST(self.preview))
        return [path("preview/", preview, name="panels_panel_preview"), *super().get_urls()]

    def preview(self, request: HttpRequest) -> HttpResponse:
        """Lays out the form as it stands, and saves nothing. ?id= names the panel that is being changed."""
        sites = access_of(request).limit(Site.objects.all(), "id", Role.ENGINEER)
        stored = _by_id(self.get_queryset(request), request.GET.get("id", ""))
        site = stored.site if stored else _by_id(sites, request.POST.get("site", ""))
        if site is None:
            return JsonResponse({"layout": None, "mistakes": ["Choose a site to see the panel."]})
        form = PreviewForm(request.POST, instance=stored or Panel(site=site, name="preview"))
        keep_to_site(form, site.pk)
        if not form.is_valid():
            return JsonResponse({"layout": None, "mistakes": errors_of(form)})
        posted = PostedPanel(form.instance, request.POST)
        mistakes = [*posted.mistakes, *map(str, posted.built.mistakes)]
        return JsonResponse({"layout": posted.built.layout.described, "mistakes": mistakes})


def _by_id(rows: QuerySet[Any], given: str) -> Any:
    return rows.filter(pk=given).first() if _is_id(given) else None


def _is_id(given: str) -> bool:
    return given.isascii() and given.isdecimal() and len(given) < 19
