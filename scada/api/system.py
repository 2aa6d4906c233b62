"""Longline's own state: every process, service, lease and backlog, and the disks."""

from contextlib import suppress
from typing import Any

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection
from django.http import HttpRequest
from ninja import Router
from redis import RedisError

from scada.accounts.access import Role, access_of
from scada.alarms.models import Notice
from scada.api.health import STUCK_AFTER, check_parts
from scada.backup.schedule import scheduled_backups
from scada.backup.schema import longline_version
from scada.bus import groups, leases, status
from scada.bus.client import bus
from scada.bus.readings import now_ms
from scada.bus.stream import STREAM
from scada.celery import JOBS_QUEUE
from scada.history.usage import daily_growth, usage
from scada.plant.catalog import catalog
from scada.plant.port_states import port_states
from scada.services import services

router = Router(tags=["system"])


@router.get("/system")
def get_system(request: HttpRequest) -> dict[str, Any]:
    """What the system page shows. It needs the engineer role at all sites."""
    access_of(request).require(Role.ENGINEER, None)
    return survey()


def survey() -> dict[str, Any]:
    """What cannot be told just now is None, and `parts` says why."""
    found: dict[str, Any] = dict.fromkeys(("processes", "disks", "services", "ports", "backlogs", "redis", "database"))
    with suppress(DatabaseError):
        found["database"] = _database()
    with suppress(RedisError, DatabaseError):
        processes = sorted(status.processes(), key=lambda each: (each["host"], each["role"]))
        found |= {"processes": processes, "disks": _disks(processes), "services": _services()}
        found |= {"backlogs": _backlogs(), "redis": _redis()}
        found["ports"] = _ports()
    return {"version": longline_version(), "time": now_ms(), "parts": check_parts(), **found, "backups": _backups()}


def _disks(processes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    disks = {each["host"]: each["disk"] for each in processes if "disk" in each}
    return [{"host": host, **disk, "low": disk["free"] < settings.LOW_DISK_MB * 1e6} for host, disk in disks.items()]


def _services() -> list[dict[str, Any]]:
    known = sorted(services(), key=lambda service: (service.role, service.name))
    keys = [service.key for service in known]
    return [
        {"name": service.name, "role": service.role, "lease": holder, "trouble": _trouble(report)}
        for service, holder, report in zip(known, leases.holders(keys), status.reported(keys), strict=True)
    ]


def _trouble(report: dict[str, Any] | None) -> str:
    if report is None:
        return "It is not running."
    stuck = f"It has finished no step for {report['idle']:,.0f} s." if report["idle"] >= STUCK_AFTER else ""
    return str(report["trouble"] or stuck)


def _ports() -> list[dict[str, Any]]:
    ports = sorted(catalog().ports.values(), key=lambda port: port.ref)
    holders = leases.holders([leases.port_lease(port.id) for port in ports])
    return [
        {
            "ref": port.ref,
            "lease": holder,
            "state": report["state"],
            "cause": report["cause"],
            "counters": report.get("counters", {}),
            "scan_time": report.get("scan_time"),
            "devices": {f"{port.site.name}.{name}": device["state"] for name, device in report["devices"].items()},
        }
        for port, holder, report in zip(ports, holders, port_states(ports), strict=True)
    ]


def _backlogs() -> dict[str, Any]:
    return {
        "readers": {name: backlog.seconds for name, backlog in groups.backlogs().items()},
        "batches": bus().xlen(STREAM),
        "overflows": groups.overflows(),
        "jobs": bus().llen(JOBS_QUEUE),
    }


def _redis() -> dict[str, Any]:
    return {"embedded": settings.VALKEY_SOCKET is not None, "memory": bus().info("memory")["used_memory"]}


def _database() -> dict[str, Any]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT pg_database_size(current_database())")
        else:
            cursor.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
        (size,) = cursor.fetchone()
    return {
        "kind": connection.display_name,
        "size": size,
        "samples": usage().samples,
        "daily_growth": daily_growth(now_ms()),
        "notices": Notice.objects.filter(outcome=Notice.Outcome.WAITING).count(),
    }


def _backups() -> dict[str, Any]:
    made = scheduled_backups()
    return {
        "hours": settings.BACKUP_HOURS,
        "folder": str(settings.BACKUP_DIR),
        "kept": len(made),
        "last": round(max(made).timestamp() * 1000) if made else None,
    }
