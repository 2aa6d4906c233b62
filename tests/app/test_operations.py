"""Metrics, the system's state, the log, and the settings for a proxy."""

import logging

import django
import pytest
from django.core.exceptions import ImproperlyConfigured
from prometheus_client.parser import text_string_to_metric_families
from redis import RedisError

from scada import environment
from scada.bus import status
from scada.bus.client import bus
from scada.bus.groups import GroupReader
from scada.bus.leases import Lease, port_lease
from scada.bus.readings import Batch
from scada.bus.stream import STREAM
from scada.launcher.roles import child_for
from scada.logs import BURST, WINDOW, Lines, Repeats
from scada.proxy import as_forwarded

PLANT = """
site: plant
ports:
  - {name: bus, protocol: modbus, url: /dev/null, devices: [{name: unit, address: 1}]}
  - {name: idle, protocol: modbus, url: /dev/zero}
"""


def scrape(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


def test_metrics_and_the_system_route_tell_of_processes_leases_ports_and_backlogs(load_site, client_for, settings):
    port, client, host = load_site(PLANT).ports_by_ref["plant.bus"], client_for("engineer"), settings.HOST_NAME
    client.get("/metrics")
    GroupReader("recorder")
    rows, notes = Batch.of({1: 1.0}).encode()
    for entry in ("1000-0", "43000-0"):
        bus().xadd(STREAM, {"rows": rows, "notes": notes}, entry)
    report = {"state": "silent", "cause": "", "devices": {"unit": {"state": "silent"}}, "counters": {"timeouts": 7}}
    status.report({f"port:{port.id}": report})
    status.beat("recorder")
    Lease(port_lease(port.id)).acquire()

    found, system = scrape(client), client.get("/api/v1/system").json()
    assert found["longline_backlog_seconds", "recorder"] == 42
    assert (found["longline_port_up", "plant.bus"], found["longline_port_up", "plant.idle"]) == (1, 0)
    assert found["longline_port_timeouts_total", "plant.bus"] == 7
    assert ("longline_port_timeouts_total", "plant.idle") not in found
    assert found["longline_device_up", "plant.unit", "plant.bus"] == 0
    assert (found["longline_part_up", "recorder"], found["longline_part_up", "engines"]) == (1, 0)
    assert found["longline_process_memory_bytes", host, "recorder"] > 10**6
    assert 0 < found["longline_disk_free_bytes", host] <= found["longline_disk_size_bytes", host]
    assert [(each["lease"] or "").partition(" ")[0] for each in system["ports"]] == [host, ""]
    assert {each["trouble"] for each in system["services"]} == {"It is not running."}


def test_without_redis_metrics_say_so_and_invent_nothing(client_for, monkeypatch):
    def away(*_, **__):
        raise RedisError

    client = client_for("viewer")
    monkeypatch.setattr(bus(), "execute_command", away)
    found = scrape(client)
    assert found["longline_part_up", "redis"] == 0
    assert found["longline_database_bytes",] > 0
    assert ("longline_jobs_waiting",) not in found


def test_a_fault_that_keeps_coming_is_counted_and_text_cannot_forge_a_line():
    now = 0
    repeats = Repeats(lambda: now)

    def logged(text):
        record = logging.makeLogRecord({"msg": "Port a.b: %s", "args": (text,)})
        return Lines().format(record) if repeats.filter(record) else None

    lines = [line for _ in range(100) if (line := logged("No reply"))]
    assert len(lines) == BURST
    assert "left out" in lines[-1]
    assert logged("°F\nERROR \x1b[2J").endswith("°F\\nERROR \\x1b[2J")
    now = WINDOW
    assert logged("No reply").endswith(f"(left out {100 - BURST} times before this)")


@pytest.mark.parametrize(
    ("peer", "forwarded", "client"),
    [
        ("127.0.0.1", "192.0.2.7", "192.0.2.7"),
        ("127.0.0.1", "198.51.100.1, 192.0.2.7", "192.0.2.7"),
        ("::ffff:127.0.0.1", "192.0.2.7:50123, 127.0.0.1", "192.0.2.7"),
        ("::1", "[2001:db8::7]:443", "2001:db8::7"),
        ("127.0.0.1", "<script>", "127.0.0.1"),
        ("192.0.2.9", "192.0.2.7", "192.0.2.9"),
    ],
)
def test_only_a_proxy_is_believed_about_the_client(peer, forwarded, client):
    scope = {"type": "http", "client": [peer, 1], "headers": [(b"x-forwarded-for", forwarded.encode())]}
    assert as_forwarded(scope)["client"][0] == client


def test_a_public_url_is_read_as_browsers_write_it(monkeypatch):
    monkeypatch.setenv("URL", "https://SCADA.example.com:443/, https://[2001:db8::1]:8443")
    assert environment.origins("URL") == ["https://scada.example.com", "https://[2001:db8::1]:8443"]


@pytest.mark.parametrize(
    ("read", "text"),
    [
        *((environment.origins, url) for url in ("a.example", "https://a/hmi", "https://a:x", "http://a,https://b")),
        *((environment.hours, text) for text in ("daily", "-1", "nan")),
        (environment.log_level, "loud"),
        (lambda name: environment.networks(name, ""), "proxy.example"),
        (lambda name: environment.whole_number(name, 7, least=1), "0"),
    ],
)
def test_a_bad_setting_is_refused_by_name(monkeypatch, read, text):
    monkeypatch.setenv("SETTING", text)
    with pytest.raises(ImproperlyConfigured, match="SETTING"):
        read("SETTING")


def test_a_role_keeps_its_log_handlers_when_celery_sets_django_up_again(app, settings, monkeypatch):
    settings.LOGGING_CONFIG = "logging.config.dictConfig"
    monkeypatch.setattr("scada.launcher.roles._web", lambda *_: django.setup())
    handlers = list(logging.getLogger().handlers)
    child_for("web", None).run()
    assert logging.getLogger().handlers == handlers
