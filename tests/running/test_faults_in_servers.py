"""Redis and PostgreSQL go away under a running plant. `Witness.check` has what must hold."""

import json
import time

import pytest

from tests.protocols.rig import Rig
from tests.running.counters import NetworkCounter, SerialCounter
from tests.running.installation import Installation
from tests.running.witness import Witness
from tests.waiting import eventually


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("servers")) as installation:
        yield installation


@pytest.fixture(scope="module")
def witness(installation):
    main, spare = installation.host("main"), installation.host("spare")
    with Rig() as rig:
        near, far = SerialCounter(rig, "near"), NetworkCounter(rig, "far")
        memory = [{"name": "target", "value": 44}]
        main.import_site({"site": "plant", "ports": [near.port(hosts="main"), far.port()], "memory": memory})
        spare.start("serve", "--roles", "engines,recorder,alarms", wait=False)
        yield Witness(rig, main.start(), [near, far], lambda: installation.log)


def readiness(installation):
    redis = installation.redis.client
    return [json.loads(report)["ready"] for report in redis.mget(redis.keys("status:worker:*")) if report]


@pytest.mark.parametrize("empty", [False, True], ids=["with its data", "without"])
def test_redis_restarts_twice_in_a_row(installation, witness, empty):
    (near, far), redis = witness.devices, installation.redis
    stored = len(near.served) - 10
    redis.kill()
    witness.await_ill_health("redis")
    witness.await_shown(near, "stale")
    assert witness.stack.get("points/plant.far.count")["quality"] == "unknown"
    eventually(lambda: time.monotonic() - far.served[-1] > 1, what="the network port stops")
    if not empty:
        witness.trip(near)
    assert time.monotonic() - near.served[-1] < 1
    redis.start(empty=empty)
    # The second comes while the new owners are still waiting out the old, the recorder among them.
    eventually(lambda: len(installation.owners("port")) == 2, what=lambda: installation.log)
    redis.kill()
    redis.start(empty=empty)
    at_risk = len(near.served) - stored
    witness.await_recovery()
    witness.stack.await_point("plant.memory.target", value=44)
    witness.check(losing=at_risk if empty else 1)
    assert "Taking orders works again" in installation.log
    assert "Deprecation" not in installation.log


def test_postgresql_stops_for_30_seconds(installation, witness):
    installation.postgres.stop()
    stopped = time.monotonic()
    witness.await_ill_health("database")
    for device in witness.devices:
        witness.trip(device)
    eventually(lambda: readiness(installation) == [False, False], what="no host offers to take over a port")
    refused = witness.stack.http().post("/api/v1/controls", json={"point": "plant.far.setpoint", "value": 60000})
    assert (refused.status_code, "database" in refused.json()["detail"]) == (503, True)
    while time.monotonic() - stopped < 30:
        assert [quality for _, quality in witness.shown.values()] == ["good", "good"], "open screens stay live"
        assert witness.health()["database"] != "ok"
        time.sleep(1)
    installation.postgres.start()
    witness.await_recovery()
    eventually(lambda: readiness(installation) == [True, True])
    witness.check()
