from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from scada.events.models import Event


def _kinds() -> list[str]:
    """By stepping along the index, where DISTINCT would read years of rows."""
    kinds = [""]
    ordered = Event.objects.order_by("kind").values_list("kind", flat=True)
    while (kind := ordered.filter(kind__gt=kinds[-1]).first()) is not None:
        kinds.append(kind)
    return kinds[1:]


def events(request: HttpRequest) -> HttpResponse:
    kinds = [(kind, kind.replace("_", " ").capitalize()) for kind in _kinds()]
    return render(request, "events/events.html", {"kinds": kinds})
