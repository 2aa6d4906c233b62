"""The real consumer and hub, while the plant is edited or the database is slow. No engine runs: tests publish."""

import asyncio
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from asgiref.testing import ApplicationCommunicator
from django.contrib.auth.models import User
from django.db import connections

from scada.asgi import application
from scada.bus.readings import Batch, now_ms
from scada.bus.stream import publish
from scada.hmi.live.blocking import off_loop
from scada.hmi.live.consumer import WINDOW
from scada.panels.cache import panel_cache
from scada.plant.catalog import catalog
from scada.plant.models import Point
from scada.queries.points import about

PLANT = """
site: s
ports:
  - name: bus
    protocol: modbus
    url: /dev/null
    devices:
      - name: m
        address: 1
        points: [{name: a, address: "holding:0", unit: psi}, {name: b, address: "holding:1"}]
memory: [{name: jog, type: bool, value: false, writable: true}]
panels: [{name: p, screens: [{lines: [JOG]}], keys: [{action: momentary, point: memory.jog}]}]
"""


class Client:
    def __init__(self, runner, cookie):
        self.run = runner.run
        self.run(self._connect(cookie))

    async def _connect(self, cookie):
        scope = {"type": "websocket", "path": "/ws/live", "headers": [(b"cookie", cookie.encode())]}
        self.socket = ApplicationCommunicator(application, scope)
        await self.socket.send_input({"type": "websocket.connect"})
        assert (await self.socket.receive_output(30))["type"] == "websocket.accept"

    def send(self, kind, **fields):
        self.run(self.socket.send_input({"type": "websocket.receive", "text": json.dumps({"type": kind, **fields})}))

    def next(self, *kinds):
        while (message := json.loads(self.run(self.socket.receive_output(30))["text"]))["type"] not in kinds:
            pass
        return message

    def values(self):
        message = self.next("values")
        return {ref: reading[:2] for ref, reading in message["values"].items()}, message.get("points")

    def wait_for(self, event):
        assert self.run(off_loop(event.wait, 30))

    def disconnect(self):
        self.run(self.socket.send_input({"type": "websocket.disconnect", "code": 1000}))


@pytest.fixture
def client(load_site, client_for, monkeypatch):
    load_site(PLANT)
    cookie = f"sessionid={client_for('operator').cookies['sessionid'].value}"
    with ThreadPoolExecutor(3) as pool, asyncio.Runner() as runner:
        monkeypatch.setattr("scada.hmi.live.blocking._POOL", pool)
        client = Client(runner, cookie)
        yield client
        client.disconnect()
        runner.run(client.socket.wait(30))
        everyone = threading.Barrier(3)
        list(pool.map(lambda _: (everyone.wait(30), connections.close_all()), range(3)))


def read(ref, value, meaning=None):
    point = catalog().points_by_ref[ref]
    batch = Batch.of({point.id: value})
    batch.meanings[:] = meaning or point.meaning
    publish(batch)


def edit(named, **changes):
    point = Point.objects.get(name=named)
    vars(point).update(changes)
    point.save()


def subscribe(client, **values):
    client.send("subscribe", points=[f"s.m.{name}" for name in values])
    client.values()
    for name, value in values.items():
        read(f"s.m.{name}", value)
        assert client.values() == ({f"s.m.{name}": [value, "good"]}, None)


def test_an_edit_takes_a_value_away_with_no_new_reading_until_one_comes_under_the_new_meaning(client):
    subscribe(client, a=440, b=1)
    old = catalog().points_by_ref["s.m.a"].meaning
    edit("a", scale=0.1, unit="bar")
    values, described = client.values()
    assert values == {"s.m.a": [None, "unknown"]}
    assert (described["s.m.a"]["unit"], described["s.m.a"]["meaning"] != old) == ("bar", True)
    read("s.m.a", 441, old)
    read("s.m.a", 44.1)
    sent = iter(lambda: client.values()[0]["s.m.a"], [44.1, "good"])
    assert all(reading == [None, "unknown"] for reading in sent)


def test_a_reading_that_is_ahead_of_the_hubs_catalog_turns_good_when_that_catches_up(client, monkeypatch):
    subscribe(client, a=440)
    with monkeypatch.context() as behind:
        earlier = catalog()
        behind.setattr(catalog, "last_loaded", lambda: earlier)
        edit("a", scale=0.1)
        read("s.m.a", 44)
        assert client.values() == ({"s.m.a": [None, "unknown"]}, None)
    assert client.values()[0] == {"s.m.a": [44, "good"]}


def test_two_points_that_swap_names_swap_values(client):
    subscribe(client, a=1, b=2)
    for old, new in (("a", "spare"), ("b", "a"), ("spare", "b")):
        edit(old, name=new)
    values, described = client.values()
    assert values == {"s.m.a": [2, "good"], "s.m.b": [1, "good"]}
    assert described["s.m.b"]["unit"] == "psi"


def test_a_point_is_followed_as_it_is_made_deleted_and_made_again(client):
    device = Point.objects.get(name="a").device
    client.send("subscribe", points=["s.m.c"], describe=True)
    assert client.values() == ({"s.m.c": [None, "unknown"]}, {"s.m.c": None})
    for kind, value in (("uint16", 7), ("float32", 7.5)):
        point = Point.objects.create(device=device, name="c", address="holding:5", type=kind)
        assert client.values()[1]["s.m.c"]["type"] == kind
        read("s.m.c", value)
        assert client.values()[0] == {"s.m.c": [value, "good"]}
        point.delete()
        assert client.values() == ({"s.m.c": [None, "unknown"]}, {"s.m.c": None})


def test_a_client_that_had_stalled_gets_the_description_with_the_value(client):
    subscribe(client, a=0)
    for value in range(1, WINDOW - 1):
        read("s.m.a", value)
        client.values()
    edit("a", unit="bar")
    read("s.m.a", 3)
    client.send("ack", seq=WINDOW)
    assert client.values()[1]["s.m.a"]["unit"] == "bar"


def test_an_edit_reads_only_the_points_that_it_touched(client, monkeypatch):
    subscribe(client, a=1, b=2)
    described = []
    monkeypatch.setattr("scada.hmi.live.interest.about", lambda point: described.append(point.name) or about(point))
    edit("a", label="Other")
    values, points = client.values()
    assert (values, points["s.m.a"]["title"]) == ({"s.m.a": [1, "good"]}, "Other")
    assert set(described) == {"a"}


def test_a_lost_role_takes_the_values_away_and_a_new_one_brings_them_back(client):
    subscribe(client, a=1)
    user = User.objects.get()
    groups = list(user.groups.all())
    user.groups.clear()
    assert client.values() == ({"s.m.a": [None, "unknown"]}, {"s.m.a": None})
    client.next("resync")
    client.send("sites")
    assert client.next("sites")["settings"]["sites"] == {}
    user.groups.set(groups)
    assert client.values()[0] == {"s.m.a": [1, "good"]}


def test_a_pong_tells_of_an_edit(client):
    def edition():
        client.send("ping")
        return client.next("pong")["edition"]

    before = next(filter(None, iter(edition, "")))
    edit("b", label="Other")
    assert any(edition() != before for _ in range(50_000))


@pytest.mark.parametrize("ending", ["release", "disconnect"])
def test_a_key_is_kept_and_let_go_past_a_message_that_waits_for_the_database(client, monkeypatch, ending):
    stuck, thaw, kept, let_go = (threading.Event() for _ in range(4))
    monkeypatch.setattr("scada.panels.session.LATE_MS", 60_000)
    monkeypatch.setattr("scada.controls.pulses.keep_holding", lambda _: kept.set() or True)
    monkeypatch.setattr("scada.controls.pulses.let_go", lambda _: let_go.set())
    monkeypatch.setattr("scada.hmi.alarms.messages.trouble", lambda: stuck.set() or str(thaw.wait(60)))
    key = {"panel": "s.p", "key": 1}
    client.send("panel_press", **key, version=panel_cache().find("s.p").version, at=now_ms())
    assert client.next("control", "error")["type"] == "control"
    client.send("alarm_health")
    try:
        client.wait_for(stuck)
        client.send("panel_hold", **key, at=now_ms())
        client.wait_for(kept)
        if ending == "release":
            client.send("panel_release", **key)
        else:
            client.disconnect()
        client.wait_for(let_go)
    finally:
        thaw.set()
    if ending == "release":
        replies = [client.next("alarm_health", "panel_key")["type"] for _ in range(3)]
        assert replies == ["alarm_health", "panel_key", "panel_key"]
