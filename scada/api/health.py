"""`/healthz`: whether Longline's own parts work. A silent device is an alarm, not ill health."""

from datetime import timedelta

from django.db import Error as DatabaseError
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from redis import RedisError

from scada.bus import leases, status
from scada.plant.catalog import catalog
from scada.plant.models import Revision
from scada.services import ROLES, services

STUCK_AFTER = 15.0
NEW_PORT_GRACE = timedelta(seconds=3)


def check_parts() -> dict[str, str]:
    """Each part's trouble, or "ok". Anyone may read these, so they name no site, port or host."""
    parts = {"database": "ok", "redis": "ok"}
    try:
        just_changed = Revision.objects.filter(changed__gt=timezone.now() - NEW_PORT_GRACE).exists()
        ports = [] if just_changed else [port.id for port in catalog().ports.values() if port.enabled]
    except DatabaseError:
        parts["database"], ports = "does not answer", []
    try:
        running = {process["role"] for process in status.processes()} | {"web"}
        reports = status.reported([service.key for service in services()])
        unowned = leases.holders([leases.port_lease(port_id) for port_id in ports]).count(None)
    except RedisError:
        return parts | {"redis": "does not answer"}
    parts |= {role: "ok" if role in running else "is not running" for role in ROLES}
    for service, report in zip(services(), reports, strict=True):
        working = report and not report["trouble"] and report["idle"] < STUCK_AFTER
        parts[f"{service.name} service"] = "ok" if working else "is held up" if report else "is not running"
    parts["ports"] = f"{unowned} without an engine" if unowned else "ok"
    return parts


def healthz(request: HttpRequest) -> JsonResponse:
    parts = check_parts()
    well = set(parts.values()) == {"ok"}
    return JsonResponse({"status": "ok" if well else "failing", "parts": parts}, status=200 if well else 503)
