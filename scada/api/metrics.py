"""`/metrics`, for Prometheus. Any web process gives the figures of the whole installation."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_safe
from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from prometheus_client.registry import Collector

from scada.accounts.access import Role, access_of
from scada.alarms.models import Alarm, Priority
from scada.alarms.states import LISTED, WAITING
from scada.api.system import survey
from scada.bus.reports import COUNTERS, IN_CONTACT, OPEN, CommState, PortState

Samples = Iterable[tuple[Mapping[str, Any], float | None]]


@require_safe
def metrics(request: HttpRequest) -> HttpResponse:
    access_of(request).require(Role.VIEWER, None)  # They name every site's ports and devices.
    registry = CollectorRegistry()
    registry.register(Installation())
    return HttpResponse(generate_latest(registry), content_type=CONTENT_TYPE_PLAIN_0_0_4)


class Installation(Collector):
    def collect(self) -> Iterator[Metric]:
        system = survey()
        yield _metric("build_info", "The version.", [({"version": system["version"]}, 1)])
        parts = [({"part": part}, state == "ok") for part, state in system["parts"].items()]
        yield _metric("part_up", "Whether a part works, as in /healthz.", parts)
        last = system["backups"]["last"]
        yield _one("last_backup_timestamp_seconds", "When the newest scheduled backup was made.", last and last / 1000)
        yield from _processes(system["processes"] or [], system["disks"] or [])
        yield from _ports(system["ports"] or [])
        if system["backlogs"]:
            yield from _bus(system["backlogs"], system["redis"])
        if system["database"]:
            yield from _database(system["database"])


def _processes(processes: list[dict[str, Any]], disks: list[dict[str, Any]]) -> Iterator[Metric]:
    # No pid among the labels, or each restart would begin a new series. The newest of two speaks for both.
    newest = {
        (each["host"], each["role"]): each for each in sorted(processes, key=lambda each: each.get("age", 0))[::-1]
    }
    for name, key, words in (
        ("process_memory_bytes", "memory", "Resident memory, with what it shares."),
        ("process_cpu_seconds_total", "cpu", "Processor time."),
        ("process_open_descriptors", "descriptors", "Open files and sockets."),
        ("process_age_seconds", "age", "Time since it started."),
    ):
        yield _metric(name, words, [({"host": host, "role": role}, it.get(key)) for (host, role), it in newest.items()])
    for key in ("free", "size"):
        samples = [({"host": disk["host"]}, disk[key]) for disk in disks]
        yield _metric(f"disk_{key}_bytes", "Of the disk under the data directory.", samples)


def _ports(ports: list[dict[str, Any]]) -> Iterator[Metric]:
    labelled = [({"port": port["ref"]}, port) for port in ports if port["state"] != PortState.DISABLED]
    up = [(labels, port["state"] in OPEN) for labels, port in labelled]
    yield _metric("port_up", "Whether an engine has the port open.", up)
    yield _metric("port_scan_seconds", "Its last scan.", [(labels, port["scan_time"]) for labels, port in labelled])
    for counter in (*COUNTERS, "error_replies"):
        samples = [(labels, port["counters"].get(counter)) for labels, port in labelled]
        yield _metric(f"port_{counter}_total", "Since the port last started.", samples)
    devices = [
        ({**labels, "device": ref}, state in IN_CONTACT)
        for labels, port in labelled
        for ref, state in port["devices"].items()
        if state != CommState.OFF_SCAN
    ]
    yield _metric("device_up", "Whether the device answers, or is being served.", devices)


def _bus(backlogs: dict[str, Any], redis: dict[str, Any]) -> Iterator[Metric]:
    behind = [({"reader": name}, seconds) for name, seconds in backlogs["readers"].items()]
    yield _metric("backlog_seconds", "How far a reader of the readings is behind.", behind)
    yield _one("overflows_total", "Times that unread readings were dropped.", backlogs["overflows"])
    yield _one("jobs_waiting", "Short tasks in the queue.", backlogs["jobs"])
    yield _one("redis_memory_bytes", "Memory that Redis uses.", redis["memory"])


def _database(database: dict[str, Any]) -> Iterator[Metric]:
    yield _one("database_bytes", "The database's size.", database["size"])
    yield _one("history_samples", "Samples stored.", database["samples"])
    yield _one("notices_waiting", "Notices that are yet to be sent.", database["notices"])
    listed = Alarm.objects.filter(state__in=LISTED)
    for name, alarms in (("active", listed.filter(active=True)), ("unacknowledged", listed.filter(state__in=WAITING))):
        counts = dict(alarms.values_list("priority").annotate(Count("pk")))
        samples = [({"priority": priority}, counts.get(priority, 0)) for priority in Priority.values]
        yield _metric(f"alarms_{name}", "Without those that are shelved, suppressed or out of service.", samples)


def _one(name: str, words: str, value: float | None) -> Metric:
    return _metric(name, words, [({}, value)])


def _metric(name: str, words: str, samples: Samples) -> Metric:
    """A value that is not known is left out, never given as 0."""
    kind = "counter" if name.endswith("_total") else "gauge"
    metric = Metric(f"longline_{name.removesuffix('_total')}", words, kind)
    for labels, value in samples:
        if value is not None:
            metric.add_sample(f"longline_{name}", dict(labels), float(value))
    return metric
