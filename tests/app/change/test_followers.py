"""A point that follows a source: each write is on record, and none is a guess."""

from tests.app.change.conftest import bus_port
from tests.waiting import eventually


def test_each_start_that_undoes_a_local_stop_is_in_the_journal(engines, plc):
    follower = {"name": "pump", "address": "coil:0", "source": "plant.memory.run"}
    engines.start(bus_port(plc.url, follower), memory=[{"name": "run", "type": "bool", "value": 1}])
    for _ in range(3):
        engines.await_value("plc.pump", True)
        reads = len(plc.reads)
        eventually(lambda: len(plc.reads) > reads + 1)  # noqa: B023
        plc.coils[0] = False
        eventually(lambda: plc.coils[0])
    assert plc.writes == 4 * [("coil", 0, True)]
    assert len(engines.journal()) == 4


def test_a_source_that_does_not_fit_its_follower_is_not_written(engines, plc):
    follower = {"name": "limit", "address": "holding:0", "source": "plant.memory.limit"}
    memory = [{"name": "limit", "type": "float32", "value": 99_999, "writable": True}]
    engines.start(bus_port(plc.url, follower), memory=memory)
    (runner,) = engines.worker._runners.values()
    eventually(lambda: runner.session.host.scheduled.unfit)
    engines.issue("memory.limit", 500)
    eventually(lambda: plc.writes)
    assert plc.writes == [("holding", 0, 500)]
