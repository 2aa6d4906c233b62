"""A panel's form in admin, read as a whole with its screens and keys."""

from typing import Any, TypeVar

from django import forms
from django.db.models import Model
from django.http import QueryDict

from scada.panels.builder import Builder, Draft
from scada.panels.markup import split_lines
from scada.panels.models import MAX_SCREEN, Key, Panel, Screen
from scada.plant.catalog import catalog
from scada.plant.models import Device, Point

PANEL_FIELDS = ["site", "name", "label", "device", "rows", "columns", "look", "trigger", "trigger_screen"]
KEY_FIELDS = [
    *("number", "label", "action", "screen", "point", "value", "duration_ms"),
    *("device", "command", "confirm", "led", "led_value"),
]

Row = TypeVar("Row", bound=Model)


class LinesField(forms.CharField):
    """Spaces at the start of a line place its text, so they are kept."""

    def to_python(self, value: Any) -> str:
        return "\n".join(split_lines(value or ""))


class ScreenForm(forms.ModelForm[Screen]):
    lines = LinesField(required=False, widget=forms.Textarea({"rows": 4, "wrap": "off", "spellcheck": "false"}))

    class Meta:
        model = Screen
        fields = ["number", "label", "lines"]


class KeyForm(forms.ModelForm[Key]):
    class Meta:
        model = Key
        fields = KEY_FIELDS


class PostedPanel:
    """What a form holds before it is saved. Rows that do not yet make sense by themselves are left out."""

    def __init__(self, panel: Panel, posted: QueryDict) -> None:
        self._panel = panel
        self._posted = posted
        self.mistakes: list[str] = []
        draft = Draft(panel, self._rows("screens", ScreenForm), self._rows("keys", KeyForm))
        self.built = Builder(draft, catalog())

    def _rows(self, prefix: str, form_class: type[forms.ModelForm[Row]]) -> list[Row]:
        total = self._posted.get(f"{prefix}-TOTAL_FORMS", "")
        if not total.isdecimal() or len(total) > 5:
            return []
        rows = []
        for index in range(min(int(total), MAX_SCREEN + 1)):
            form = form_class(self._posted, prefix=f"{prefix}-{index}")
            keep_to_site(form, self._panel.site_id)
            if self._posted.get(f"{prefix}-{index}-DELETE") or not form.has_changed():
                continue
            if form.is_valid():
                rows.append(form.instance)
            self.mistakes += [f"{prefix.capitalize()}, row {index + 1}: {text}" for text in errors_of(form)]
        return rows


def keep_to_site(form: forms.BaseForm, site_id: int) -> None:
    choices = {Point: Point.objects.filter(device__site_id=site_id), Device: Device.objects.filter(site_id=site_id)}
    for field in form.fields.values():
        if isinstance(field, forms.ModelChoiceField) and field.queryset is not None and field.queryset.model in choices:
            field.queryset = choices[field.queryset.model]
            field.error_messages["invalid_choice"] = "Choose one at the panel's site."


def errors_of(form: forms.BaseForm) -> list[str]:
    return [f"{form[name].label}: {' '.join(map(str, errors))}" for name, errors in form.errors.items()]


class PreviewForm(forms.ModelForm[Panel]):
    """Without the site and the name, which need not be right yet for the panel to be drawn."""

    class Meta:
        model = Panel
        fields = PANEL_FIELDS[2:]


class PanelForm(forms.ModelForm[Panel]):
    class Meta:
        model = Panel
        fields = PANEL_FIELDS

    def full_clean(self) -> None:
        super().full_clean()
        if not self.is_bound or self.errors:
            return
        panel = self.instance
        if Panel.objects.filter(site=panel.site, name=panel.name).exclude(pk=panel.pk).exists():
            self.add_error("name", "This site already has a panel with that name.")
            return
        assert isinstance(self.data, QueryDict)
        posted = PostedPanel(panel, self.data)
        for text in posted.mistakes:
            self.add_error(None, text)
        for mistake in posted.built.mistakes:
            on_field = mistake.row is panel and mistake.setting in self.fields
            self.add_error(mistake.setting if on_field else None, str(mistake))
