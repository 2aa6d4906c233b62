"""Alarm rules: a list of their own, and a section of each point's page."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.helpers import ActionForm
from django.db import transaction
from django.db.models import CharField, OuterRef, QuerySet, Subquery, Value
from django.db.models.functions import Cast, Concat
from django.http import HttpRequest

from scada.accounts.actor import Actor
from scada.alarms import operations
from scada.alarms.models import Alarm, AlarmRule
from scada.alarms.rule_cache import entry_of
from scada.alarms.sitefile import code_of
from scada.alarms.states import State
from scada.alarms.store import edit_alarms
from scada.configure.admin import POINT_INLINES
from scada.configure.admin.base import ForEngineers, SiteAdmin
from scada.errors import Refusal
from scada.plant.catalog import catalog

FIELDS: list[Any] = [
    ("kind", "priority"),
    ("limit", "deadband"),
    ("on_delay", "off_delay"),
    "values",
    "window",
    "other_point",
    "message",
    "guidance",
    ("suppress_point", "suppress_value"),
]
LINKS = ["other_point", "suppress_point"]


class CodesField(forms.Field):
    """Typed as 1, 5, 8."""

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, list) else value

    def to_python(self, value: Any) -> list[object]:
        codes = [code_of(each) for each in str(value or "").strip("[] ").replace(",", " ").split()]
        if not all(isinstance(code, int) for code in codes):
            raise forms.ValidationError("Give whole numbers with commas between them, as in 1, 5, 8.")
        return codes


class RuleForm(forms.ModelForm[AlarmRule]):
    values = CodesField(required=False, help_text="For a state alarm: the codes that raise it. Empty: any but 0.")

    class Meta:
        widgets = {"guidance": forms.Textarea({"rows": 2, "class": "vLargeTextField"})}

    class Media:
        js = ["js/alarms/rule-form.js"]


class RuleInline(ForEngineers, admin.StackedInline[AlarmRule, Any]):
    model = AlarmRule
    fk_name = "point"
    form = RuleForm
    fields = FIELDS
    autocomplete_fields = LINKS
    verbose_name = "alarm"
    extra = 0


POINT_INLINES.append(RuleInline)


class ReasonForm(ActionForm):
    reason = forms.CharField(label="Reason, to take out of service:", required=False, max_length=operations.MAX_COMMENT)


@admin.register(AlarmRule)
class RuleAdmin(SiteAdmin):
    site_path = "point__device__site_id"
    form = RuleForm
    fields = ["point", *FIELDS]
    autocomplete_fields = ["point", *LINKS]
    list_display = ["point", "kind", "limit", "priority", "message", "state"]
    list_filter = ["priority", "kind"]
    list_select_related = ["point__device__site"]
    search_fields = ["point__name", "point__label", "point__device__name", "point__device__site__name", "message"]
    action_form = ReasonForm
    actions = ["take_out", "put_back"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        alarm = Alarm.objects.filter(key=Concat(Value("rule:"), Cast(OuterRef("pk"), CharField())))
        rules: QuerySet[Any] = super().get_queryset(request).annotate(alarm_state=Subquery(alarm.values("state")))
        return rules

    @admin.display(ordering="alarm_state")
    def state(self, rule: Any) -> str:
        return str(State(rule.alarm_state or State.NORMAL).label)

    @admin.action(description="Take out of service", permissions=["change"])
    def take_out(self, request: HttpRequest, rules: QuerySet[AlarmRule]) -> None:
        try:
            with transaction.atomic():
                alarms = operations.take_out(Actor.of(request), _alarm_ids(rules), request.POST.get("reason", ""))
        except Refusal as refusal:
            messages.error(request, str(refusal))
        else:
            messages.success(request, f"Out of service: {len(alarms):,}.")

    @admin.action(description="Put back in service", permissions=["change"])
    def put_back(self, request: HttpRequest, rules: QuerySet[AlarmRule]) -> None:
        messages.success(request, f"In service: {len(operations.put_back(Actor.of(request), _alarm_ids(rules))):,}.")


def _alarm_ids(rules: QuerySet[AlarmRule]) -> list[int]:
    """A rule that has never been in alarm has no row yet."""
    plant = catalog()
    with edit_alarms() as store:
        alarms = list(store.alarms_of(entry_of(rule, plant).subject for rule in rules).values())
        Alarm.objects.bulk_create([alarm for alarm in alarms if not alarm.pk])
    return [alarm.pk for alarm in alarms]
