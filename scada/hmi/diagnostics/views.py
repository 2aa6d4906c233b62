from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from protocols.specs import Role as PortRole
from scada.accounts.access import Role, access_of
from scada.engine.statistics import points_for, statistics_device
from scada.hmi.edition import redrawn_after_edits
from scada.plant.catalog import PortInfo
from scada.queries.lookup import find_port

LIGHTS = ("active", "fault", "config", "error", "transmit", "receive")
_MORE_COUNTERS = {"bytes_sent": "Bytes sent", "bytes_received": "Bytes received"}


def _trend(refs: list[str]) -> str:
    return f"/trends/?{urlencode([('pen', ref) for ref in refs])}" if refs else ""


def _figures(port: PortInfo, group: str) -> list[dict[str, Any]]:
    device = statistics_device(port)
    refs = {point.name: point.ref for point in device.points} if device else {}
    return [
        {**fields, "name": name, "ref": refs.get(name), "trend": _trend([refs[name]] if name in refs else [])}
        for name, fields in points_for(port).items()
        if fields["group"] == group
    ]


@redrawn_after_edits
def port(request: HttpRequest, ref: str) -> HttpResponse:
    found = find_port(access_of(request), ref, Role.ENGINEER)
    master = found.role is PortRole.MASTER
    statistics = _figures(found, "Statistics")
    more = {**({"error_replies": "Error replies"} if master else {}), **_MORE_COUNTERS}
    context = {
        "site": found.site,
        "port": found,
        "master": master,
        "lights": LIGHTS,
        "statistics": statistics,
        "counters": [*_figures(found, "Counters"), *({"name": name, "label": label} for name, label in more.items())],
        "trend": _trend([figure["ref"] for figure in statistics if figure["ref"]]),
    }
    return render(request, "diagnostics/port.html", context)
