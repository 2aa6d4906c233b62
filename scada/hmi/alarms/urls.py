from django.urls import path
from django.views.generic import TemplateView

from scada.alarms.models import Priority
from scada.alarms.states import Action
from scada.alarms.store import REPEATED

CHOICES = {"priorities": Priority.choices, "actions": [*Action.choices, (REPEATED, "Repeated")]}

urlpatterns = [
    path(route, TemplateView.as_view(template_name=f"alarms/{name}.html", extra_context=CHOICES), name=name)
    for route, name in (
        ("alarms/", "alarms"),
        ("alarms/history/", "alarm_history"),
        ("alarms/performance/", "alarm_performance"),
    )
]
