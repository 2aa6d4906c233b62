"""How one launcher's ports are divided among its engines processes."""

from collections import Counter

import pytest
import yaml

from scada.engine.shards import ShardTable, divide


@pytest.fixture
def ports(load_site, monkeypatch):
    """Each link is a URL and the values a second that it asks for."""
    monkeypatch.setattr("os.cpu_count", lambda: 4)

    def load(*links):
        listed = [
            {
                "name": f"link{number}",
                "protocol": "modbus",
                "url": url,
                "poll": 100 / rate,
                "devices": [{"name": f"unit{number}", "address": 1, "points": points(100 if rate > 1 else 1)}],
            }
            for number, (url, rate) in enumerate(links)
        ]
        return list(load_site(yaml.safe_dump({"site": "plant", "ports": listed})).ports.values())

    return load


def points(count):
    return [{"name": f"r{number}", "address": f"holding:{number}"} for number in range(count)]


def network(count, rate):
    return [(f"socket://127.0.0.1:{5000 + number}", rate) for number in range(count)]


@pytest.mark.parametrize(
    ("links", "sizes"),
    [
        (network(10, 5000), [10]),
        (network(30, 5000), [15, 15]),
        (network(60, 10_000), [15, 15, 15, 15]),
        ([(f"/dev/ttyS{number}", 5000) for number in range(30)], [30]),
        (network(260, 1), [130, 130]),
    ],
    ids=["light", "busy", "more than the cores", "serial lines are slow", "many ports"],
)
def test_the_number_of_processes_follows_the_load(ports, links, sizes):
    assert sorted(Counter(divide(ports(*links), {}).values()).values()) == sizes


def test_ports_on_one_wire_stay_together(ports, settings):
    settings.ENGINE_PROCESSES = 3
    listed = ports(("socket://127.0.0.1:5000", 10), ("socket://127.0.0.1:5001", 10), ("socket://localhost:5000", 10))
    shards = divide(listed, {})
    first, second, third = (shards[port.id] for port in listed)
    assert first == third != second


def test_new_ports_go_to_a_new_process_and_running_ones_stay(ports):
    table = ShardTable()
    running = ports(*network(15, 5000))
    table.admit(running)
    assert table.count == 1
    table.admit(ports(*network(30, 5000)))
    assert Counter(table.read().values()) == {0: 15, 1: 15}
    assert {table.read()[port.id] for port in running} == {0}
