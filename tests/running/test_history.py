"""History on the running demo, through crashes."""

from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import count

import numpy as np
import pytest
import redis

from protocols.modbus.addresses import Table
from protocols.modbus.serving import Unit
from scada.bus.readings import Batch, Quality
from scada.datadir import valkey_socket
from tests.running.equipment import Meter, modbus_port
from tests.waiting import eventually

HOUR = 3_600_000
ROCS = ("inlet", "sales", "wellpad")


def history(stack, ref, **query):
    return stack.get(f"history/{ref}", start=(datetime.now(UTC) - timedelta(days=60)).isoformat(), **query)


def crash(stack, name):
    doomed = stack.process(name)
    doomed.kill()
    eventually(lambda: stack.process(name).pid != doomed.pid, 60)


@pytest.fixture(scope="module")
def collecting(demo):
    """The demo, whose engines were killed while they fetched the ROCs' archives."""
    eventually(lambda: any(history(demo, f"gas.{roc}.hourly_volume")["times"] for roc in ROCS), 60)
    crash(demo, "engines")
    return demo


def test_the_chillers_open_with_a_week_that_is_marked_as_simulated(collecting):
    ref = "campus.ch1.leaving_temp"
    found = history(collecting, ref)
    invented = [
        value for time, value in zip(found["times"], found["values"], strict=True) if time < found["simulated_until"]
    ]
    assert found["simulated_until"] - found["times"][0] >= 7 * 24 * HOUR
    assert len(set(invented)) > 3
    assert min(invented) - 5 < collecting.await_point(ref, 90)["value"] < max(invented) + 5
    assert "campus" in [event["site"] for event in collecting.get("events", kind="simulated_history")["items"]]


def test_killing_any_process_loses_and_doubles_nothing(collecting, rig):
    stack, meter, numbers, served = collecting, Meter(rig), count(1), []

    def read(table, start, words):
        assert (table, start, words) == (Table.HOLDING, 0, 1)
        served.append(next(numbers))
        return served[-1:]

    unit = meter.simulation.simulator.units[1]
    unit.read, unit.serve = read, partial(Unit.serve, unit)  # Each reply is made afresh.
    bus = redis.Redis(unix_socket_path=str(valkey_socket(stack.folder / "data")), protocol=2)
    # What the alarms have not read is not trimmed, so the whole stream stays. They must not freeze holding the lock.
    with stack.between_transactions():
        stack.process("alarms").suspend()
        eventually(lambda: stack.process("alarms").status() == "stopped")
    port = modbus_port("counter", meter.url, {"name": "n", "address": "holding:0"}, poll=0.05, timeout_ms=5000)
    stack.import_site({"site": "plant", "ports": [port]})

    def stored():
        found = history(stack, "plant.counter.n")
        return list(zip(found["times"], found["values"], strict=True))

    def await_more():
        reached = len(served) + 3
        eventually(lambda: any((value or 0) >= reached for _, value in stored()), 60, lambda: stack.log)

    await_more()
    for name in ("recorder", "valkey-server", "recorder"):
        crash(stack, name)
        await_more()
    before_engines = len(served)
    crash(stack, "engines")
    await_more()

    samples = [(time, value) for time, value in stored() if value is not None]
    point_id = int(stack.shell("from scada.plant.models import Point; print(Point.objects.get(name='n').pk)"))
    rows = Batch.join([Batch.decode(fields[b"rows"], b"") for _, fields in bus.xrange("readings")]).rows
    stack.process("alarms").resume()
    rows = rows[(rows["id"] == point_id) & (rows["quality"] == Quality.GOOD) & (rows["time"] <= samples[-1][0])]
    assert samples == sorted(set(zip(rows["time"].tolist(), rows["value"].tolist(), strict=True)))
    values = [value for _, value in samples]
    assert values[: before_engines - 3] == served[: before_engines - 3]
    assert len(set(served[: values[-1]]) - set(values)) <= 3, "only what the killed engine had in hand may be missing"


def test_each_roc_yields_35_days_of_hourly_volume_exactly_once(collecting):
    for roc in ROCS:
        ref = f"gas.{roc}.hourly_volume"
        eventually(lambda ref=ref: len(history(collecting, ref)["times"]) >= 840, 150)
        found = history(collecting, ref)
        assert set(np.diff(found["times"])) == {HOUR}
        assert len(found["times"]) <= 842, "an hour may close while the test runs"
        assert all(20 < volume < 400 for volume in found["values"])
        assert found["simulated_until"] is None
