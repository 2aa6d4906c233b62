"""`/healthz`: whether Longline's own parts work. A silent device is an alarm, not ill health."""

from datetime import timedelta

from django.conf import settings
from django.db import Error as DatabaseError
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from redis import RedisError

from scada.bus import leases, status
from scada.bus.readings import now_ms
from scada.plant.catalog import catalog
from scada.plant.models import Revision
from scada.services import ROLES, services

STUCK_AFTER = 15.0
CLOCKS_APART_MS = 2000
NEW_PORT_GRACE = timedelta(seconds=3)


def check_parts() -> dict[str, str]:
    """Each part's trouble, or "ok". Anyone may read these, so they name no site, port or host."""
    parts = {"database": "ok", "redis": "ok"}
    try:
        just_changed = Revision.objects.filter(changed__gt=timezone.now() - NEW_PORT_GRACE).exists()
        ports = [] if just_changed else [port.id for port in catalog().ports.values() if port.enabled]
    except DatabaseError:
        parts["database"] = "does not answer"
        ports = []
    try:
        processes = status.processes()
        reports = status.reported([service.key for service in services()])
        unowned = leases.holders([leases.port_lease(port_id) for port_id in ports]).count(None)
    except RedisError:
        return parts | {"redis": "does not answer"}
    running = {process["role"] for process in processes} | {"web"}
    parts |= {role: "ok" if role in running else "is not running" for role in ROLES}
    for service, report in zip(services(), reports, strict=True):
        working = report and not report["trouble"] and report["idle"] < STUCK_AFTER
        if working:
            state = "ok"
        elif report:
            state = "is held up"
        else:
            state = "is not running"
        parts[f"{service.name} service"] = state
    parts["ports"] = f"{unowned} without an engine" if unowned else "ok"
    # Staleness and deadlines compare one host's times with another's.
    ages = [now_ms() - process["time"] for process in processes if process["host"] != settings.HOST_NAME]
    if not all(-CLOCKS_APART_MS < age < status.LAPSE_MS + CLOCKS_APART_MS for age in ages):
        parts["clocks"] = "differ between hosts"
    return parts


def healthz(request: HttpRequest) -> JsonResponse:
    parts = check_parts()
    well = set(parts.values()) == {"ok"}
    response = JsonResponse({"status": "ok" if well else "failing", "parts": parts}, status=200 if well else 503)
    vars(response)["_has_been_logged"] = True  # Each part logs its own trouble once; Django would at every probe.
    return response
