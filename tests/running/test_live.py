"""From the wire to /ws/live and the points routes."""

import json
import struct

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from protocols.line.pty import Pty
from scada.hmi.live.consumer import WINDOW
from tests.protocols.modbus.test_master import Scripted
from tests.protocols.modbus.test_peers import pymodbus_server
from tests.protocols.modbus.test_recordings import exchanges
from tests.protocols.rig import Rig, port
from tests.running.equipment import Meter, modbus_port
from tests.stack import Socket
from tests.waiting import eventually

FAST = "plant.meter.volts"


@pytest.fixture(scope="module")
def plant(stack):
    with Rig() as rig:
        meter = Meter(rig)
        peer = modbus_port(
            "peer",
            pymodbus_server(rig, "pty", "rtu", None, []),
            {"name": "real", "address": "40001", "type": "float32", "unit": "V"},
            {"name": "big", "address": "holding:2", "type": "uint64"},
            {"name": "text", "address": "holding:6", "type": "string", "options": {"length": 4}},
            {"name": "scaled", "address": "input:7", "type": "int16", "scale": 0.1},
            {"name": "contact", "address": "discrete:3"},
            {"name": "marked", "address": "holding:20", "no_reading": 240},
            {"name": "absent", "address": "holding:12"},
            timeout_ms=5000,
        )
        fast = modbus_port("meter", meter.url, {"name": "volts", "address": "holding:0"}, poll=0.02, timeout_ms=5000)
        stack.import_site({"site": "plant", "ports": [peer, fast]})
        stack.import_site({"site": "other", "memory": [{"name": "level", "value": 3}]})
        stack.await_point(FAST)
        yield meter


def test_a_pymodbus_serial_server_is_read(stack, plant):
    stack.await_point("plant.peer.absent", quality="bad")
    expected = {"real": 90.5882, "big": 2**63 + 5, "text": "Pump", "scaled": -0.7, "contact": True}
    for name, value in expected.items():
        assert repr(stack.await_point(f"plant.peer.{name}")["value"]) == repr(value)
    with stack.socket() as client:
        client.send("subscribe", points=[f"plant.peer.{name}" for name in (*expected, "marked", "absent")])
        snapshot = client.next("values")
    assert {ref.rpartition(".")[2]: reading[:2] for ref, reading in snapshot["values"].items()} == {
        **{name: [value, "good"] for name, value in expected.items()},
        "marked": [None, "bad"],
        "absent": [None, "bad"],
    }
    assert snapshot["seq"] == 1
    assert "no reading" in snapshot["reasons"]["plant.peer.marked"]


@pytest.mark.field_data
@pytest.mark.parametrize(
    ("name", "unit", "start", "count", "address", "order", "expected"),
    [("flowmeter-15lpm", 247, 0, 15, 6, "ABCD", [20, 15]), ("wizmodbus", 1, 1002, 2, 1002, "CDAB", [11049.11])],
)
def test_recorded_replies_come_out_of_the_socket(stack, rig, name, unit, start, count, address, order, expected):
    asked = struct.pack(">BBHH", unit, 3, start, count)
    recorded = [(request, reply) for request, reply in exchanges(name) if request.startswith(asked)]
    playing = [recorded[0]]
    url = rig.respond(Scripted(lambda request: dict(playing).get(request)), port("modbus").line)
    points = [{"name": "value", "address": f"holding:{address}", "type": "float32", "order": order}]
    points += [{"name": f"r{end}", "address": f"holding:{end}"} for end in (0, 14) if count == 15]
    replayed = modbus_port("replay", url, *points, poll=0.02, timeout_ms=5000)
    replayed["devices"][0]["address"] = unit
    stack.import_site({"site": f"unit{unit}", "ports": [replayed]})
    with stack.socket() as client:
        client.send("subscribe", points=[ref := f"unit{unit}.replay.value"])
        assert client.reading(ref)[0] == pytest.approx(expected[0], abs=0.005)
        playing[0] = recorded[-1]
        if len(expected) > 1:
            assert client.reading(ref)[0] == expected[1]


def test_a_socket_needs_credentials_and_the_right_origin(stack):
    cookie = {"Cookie": f"sessionid={stack.session()}"}
    for headers in ({}, {"Authorization": "Bearer ll_wrong"}, {"Cookie": "sessionid=wrong"}):
        with pytest.raises(InvalidStatus, match="403"):
            Socket(stack, headers)
    for origin in ("http://elsewhere.example", "null", f"http://127.0.0.1:{stack.port + 1}"):
        with pytest.raises(InvalidStatus, match="403"):
            Socket(stack, cookie, origin=origin)
    with Socket(stack, cookie, origin=stack.url) as client:
        client.send("ping")
        assert client.next("pong")["time"] > 0


def test_bad_messages_get_an_error_and_the_socket_goes_on(stack, plant):
    bad = ["{", "[]", '{"type": 1}', '{"type": "dance"}', '{"type": "ack"}', '{"type": "operate", "id": "x"}', b"\0"]
    with stack.socket() as client:
        for message in (*bad, json.dumps({"type": "subscribe", "points": ["p"] * 20_001})):
            client.connection.send(message)
            assert client.next("error")["status"] == 422
        client.send("subscribe", points=["plant.meter.nothing", FAST], tag=7)
        assert client.reading(FAST)
        error = client.next("error")
        assert (error["points"], error["tag"]) == (["plant.meter.nothing"], 7)


def test_a_client_that_stops_acknowledging_gets_only_the_latest_and_holds_up_nobody(stack, plant):
    with stack.socket() as slow, stack.socket() as quick:
        for client in (slow, quick):
            client.send("subscribe", points=[FAST], refresh=0.001)
        newest = quick.next("values", lambda message: message["seq"] > 3 * WINDOW)["values"][FAST][2]
        slow.send("ping")
        backlog = list(iter(lambda: json.loads(slow.connection.recv(10))["type"], "pong"))
        assert backlog.count("values") == WINDOW
        slow.send("ack", seq=WINDOW)
        assert slow.reading(FAST)[2] >= newest


def test_losing_a_role_or_a_token_takes_effect_on_an_open_socket(stack, plant):
    with stack.socket("viewer", "plant") as client:
        client.send("subscribe", points=[FAST, "other.memory.level"])
        assert list(client.next("values")["values"]) == [FAST]
        assert client.next("error")["points"] == ["other.memory.level"]
        user = "from django.contrib.auth.models import User; user = User.objects.get(username='viewer-plant')"
        stack.shell(f"{user}; user.groups.clear()")
        assert client.reading(FAST, lambda _, quality: quality == "unknown", 10) == [None, "unknown", None]
        stack.shell(f"{user}; user.tokens.all().delete()")
        with pytest.raises(ConnectionClosed, match="4401"):
            client.next("values", timeout=10)


def test_a_missing_port_is_explained_then_opened_and_edited_without_disturbing_the_others(stack, plant, rig, tmp_path):
    def late(address):
        ports = [modbus_port("late", str(tmp_path / "tty"), {"name": "level", "address": address}, timeout_ms=100)]
        stack.import_site({"site": "plant", "ports": ports})

    frames_before = eventually(lambda: stack.get("ports/plant.meter")["counters"]["frames_sent"])
    late("holding:0")
    eventually(lambda: "does not exist. Plug the adapter in" in stack.get("ports/plant.late")["cause"])
    assert stack.healthy()
    adapter = Pty(tmp_path / "tty")
    rig.callback(adapter.close)
    eventually(lambda: adapter.read(0.1).startswith(bytes.fromhex("01030000")))
    late("holding:9")
    eventually(lambda: adapter.read(0.1).startswith(bytes.fromhex("01030009")))
    eventually(lambda: stack.get("ports/plant.late")["state"] == "silent")
    assert "No reply" in stack.await_point("plant.late.level", quality="bad")["reason"]
    adapter.close()
    eventually(lambda: stack.get("ports/plant.late")["state"] == "down")
    meter = stack.get("ports/plant.meter")
    assert meter["counters"]["frames_sent"] >= max(frames_before, len(plant.requests) - 200)
    assert meter["commands"][0]["state"] == "done"
    texts = [event["text"] for event in stack.get("events", kind="communication", ref="plant.late")["items"]]
    assert any("is open again" in text for text in texts)
