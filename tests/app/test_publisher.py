"""An engine's readings on their way to Redis, through an outage and under more than it can carry."""

import time
from queue import SimpleQueue

import pytest
from redis import RedisError

from protocols.line import LineSettings
from scada.bus import groups
from scada.bus.readings import Batch
from scada.bus.stream import Follower
from scada.engine import publisher as publishing
from scada.engine.host import EngineHost
from scada.engine.publisher import MAX_ENTRY, SWAMPED_BY, Publisher
from scada.engine.sessions import MasterSession
from scada.engine.shared import SharedServices
from tests.app.test_executor import JOG_ON, Pump, operated

pytestmark = pytest.mark.usefixtures("app")

TOO_MANY = SWAMPED_BY // MAX_ENTRY + 2
SITE = """
site: plant
ports:
  - name: bus
    protocol: modbus
    url: {url}
    timeout_ms: 100
    tries: 1
    devices:
      - name: pump
        address: 1
        points:
          - {{name: speed, address: "holding:7"}}
          - {{name: jog, address: "coil:3", writable: true, options: {{write_only: true}}}}
"""


def fill(publisher, entries):
    for value in range(entries):
        publisher.put(Batch.of(dict.fromkeys(range(1, MAX_ENTRY + 1), float(value))))


def fail_once(publisher, monkeypatch):
    def refuse(batch):
        raise RedisError

    with monkeypatch.context() as patch:
        patch.setattr(publishing, "publish", refuse)
        with pytest.raises(RedisError):
            publisher.step()


def test_what_piled_up_in_an_outage_goes_out_in_order_and_holds_up_no_poll(monkeypatch):
    publisher, follower = Publisher(), Follower()
    fill(publisher, 2 * TOO_MANY)
    fail_once(publisher, monkeypatch)
    while publisher.buffered:
        publisher.step()
        assert not publisher.swamped
    assert follower.read().rows["value"][::MAX_ENTRY].tolist() == list(range(2 * TOO_MANY))
    fill(publisher, TOO_MANY)
    publisher.step()
    assert publisher.swamped
    fail_once(publisher, monkeypatch)
    assert not publisher.swamped


def test_a_full_buffer_drops_its_oldest_and_says_so(monkeypatch):
    monkeypatch.setattr(publishing, "MAX_BUFFERED", 2 * MAX_ENTRY)
    publisher, follower = Publisher(), Follower()
    fill(publisher, 5)
    publisher.flush()
    assert (follower.read().rows["value"][::MAX_ENTRY].tolist(), groups.overflows()) == ([3, 4], 1)


def test_polls_give_way_to_publishing_and_controls_do_not(load_site, rig):
    pump, shared, orders = Pump(), SharedServices(), SimpleQueue()
    plant = load_site(SITE.format(url=rig.respond(pump, LineSettings(url="/dev/null"))))
    port = plant.devices_by_ref["plant.pump"].port
    session = MasterSession(
        port.spec, EngineHost(shared, plant, port.id, port.spec), orders, lambda: None, shared.db_writer
    )
    rig.callback(session.close)
    fill(shared.publisher, TOO_MANY)
    shared.publisher.step()
    session.step()
    orders.put({"kind": "control", "id": operated("jog", value=True).pk, "received": time.monotonic()})
    session.step()
    assert pump.writes == [JOG_ON]
    shared.publisher.flush()
    while len(pump.writes) < 2:
        session.step()
    assert pump.writes[1] == "0300070001"
