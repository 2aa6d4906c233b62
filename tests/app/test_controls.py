"""The rules of selecting and operating, on memory points and with no engine."""

from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from scada.accounts.actor import Actor
from scada.bus.readings import Batch
from scada.bus.stream import publish
from scada.controls import operations
from scada.controls.models import Control, Release
from scada.controls.request import ControlRequest
from scada.controls.sweeper import Sweeper
from scada.events.journal import record
from scada.events.models import Event
from scada.plant.models import Device, Point, Port

SITE = """
site: plant
ports:
  - name: bus
    protocol: modbus
    url: /dev/null
    devices:
      - name: meter
        address: 1
        commands: [{name: recipe, mode: on_demand}]
        points:
          - {name: mix, address: "holding:30", writable: true, command: recipe}
          - {name: up, address: "coil:0", writable: true, lower_output: down}
          - {name: down, address: "coil:1", writable: true}
          - {name: word, address: "holding:0", writable: true}
          - {name: tenths, address: "holding:1", type: int16, scale: 0.1, offset: -40, writable: true, step: 1}
          - {name: real, address: "holding:2", type: float32, writable: true}
          - {name: big, address: "holding:4", type: uint64, writable: true}
          - {name: label, address: "holding:10", type: string, options: {length: 8}, writable: true}
          - {name: volts, address: "holding:8"}
memory:
  - {name: target, type: float32, value: 44, writable: true, min: 40, max: 45, step: 0.75, unit: °F}
  - {name: wide, type: float64, value: 3.4e+38, writable: true}
  - {name: run, type: bool, value: false, writable: true, states: {0: Stop, 1: Start}}
"""


@pytest.fixture
def operator(load_site, client_for):
    load_site(SITE)
    Sweeper().step()
    return client_for("operator")


def select(client, point, value=None, **more):
    return client.post("/api/v1/controls", {"point": f"plant.{point}", "value": value, **more}, "application/json")


def operate(client, selected):
    return client.post(f"/api/v1/controls/{selected.json()['id']}/operate")


@pytest.mark.parametrize(
    ("point", "value", "raw"),
    [
        ("word", 65535, 65535),
        ("word", "7", 7),
        ("tenths", -42.5, -25),
        ("real", 1.5, 1.5),
        ("big", 2**64 - 1, 2**64 - 1),
    ],
)
def test_a_value_is_scaled_back_to_raw(operator, point, value, raw):
    assert select(operator, f"meter.{point}", value).status_code == 200
    assert Control.objects.get().raw == raw


def test_a_viewer_can_neither_select_nor_operate(operator, client_for):
    viewer = client_for("viewer")
    assert select(viewer, "memory.target", 41).status_code == 403
    assert operate(viewer, select(operator, "memory.target", 41)).status_code == 403
    assert [control.state for control in Control.objects.all()] == ["selected"]


def test_what_does_not_fit_is_refused_with_its_cause_and_journalled(operator):
    cases = [
        ("meter.word", 65536, "can hold only 0 to 65535"),
        ("meter.word", -1, "can hold only"),
        ("meter.word", 1.5, "whole numbers"),
        ("meter.word", True, "takes a number"),
        ("meter.word", "ten", "not a value"),
        ("meter.real", "nan", "finite"),
        ("meter.real", 1e39, "can hold only"),
        ("meter.big", 2**64, "can hold only"),
        ("meter.volts", 1, "not writable"),
        ("memory.target", 45.1, "above the maximum of 45 °F"),
        ("memory.run", 2, "can only be Stop or Start"),
        ("memory.run", None, "either a value"),
    ]
    for point, value, cause in cases:
        refused = select(operator, point, value)
        assert (refused.status_code, cause in refused.json()["detail"]) == (422, True), refused.json()
    assert not Control.objects.exists()
    assert Event.objects.filter(kind="control", data__outcome="refused", user="operator").count() == len(cases)


def test_a_state_is_set_by_its_label(operator):
    control = operate(operator, select(operator, "memory.run", "start")).json()
    assert (control["state"], control["old_text"], control["new_text"]) == ("done", "Stop", "Start")
    assert operator.get("/api/v1/points/plant.memory.run").json()["value"] is True


def test_raising_moves_by_the_step_up_to_the_limit(operator):
    assert [operate(operator, select(operator, "memory.target", action="raise")).json()["new"] for _ in range(2)] == [
        44.75,
        45,
    ]
    assert "already at its limit" in select(operator, "memory.target", action="raise").json()["detail"]
    assert "while its value is unknown" in select(operator, "meter.tenths", action="raise").json()["detail"]


def test_a_selection_belongs_to_one_user_until_it_lapses(operator, client_for):
    other, selected = client_for("engineer"), select(operator, "memory.target", 41)
    assert "selected by operator" in select(other, "memory.target", 42).json()["detail"]
    assert operate(other, selected).status_code == 403
    Control.objects.update(deadline=timezone.now() - timedelta(milliseconds=1))
    assert operate(other, select(other, "memory.target", 42)).json()["state"] == "done"
    assert "expired" in operate(operator, selected).json()["detail"]
    assert operator.get("/api/v1/points/plant.memory.target").json()["value"] == 42


def test_a_cancelled_selection_cannot_be_operated(operator):
    selected = select(operator, "memory.target", 41)
    assert operator.post(f"/api/v1/controls/{selected.json()['id']}/cancel").json()["state"] == "cancelled"
    assert operate(operator, selected).status_code == 409


def test_with_no_engine_a_control_expires_at_once(operator):
    control = operate(operator, select(operator, "meter.word", 5)).json()
    assert (control["state"], control["cause"]) == ("expired", "No engine is running, so nothing was sent.")


@pytest.mark.parametrize("point", ["meter.word", "memory.target"])
def test_the_deadline_counts_from_operate_however_long_the_database_takes(operator, monkeypatch, point):
    def wait_for_the_lock(execute, statement, *rest):
        if statement.startswith(("BEGIN", "UPDATE")):
            monkeypatch.setattr(timezone, "now", lambda: pressed + timedelta(seconds=15))
        return execute(statement, *rest)

    selected, pressed = select(operator, point, 41), timezone.now()
    monkeypatch.setattr(timezone, "now", lambda: pressed)
    with connection.execute_wrapper(wait_for_the_lock):
        assert operate(operator, selected).json()["state"] == "expired"
    assert Control.objects.get().deadline == pressed + timedelta(seconds=10)
    assert operator.get("/api/v1/points/plant.memory.target").json()["value"] == 44


def test_values_that_a_database_would_refuse_or_reshape_go_on_record(operator):
    control = operate(operator, select(operator, "memory.wide", 1e30)).json()
    assert (control["state"], control["old"], control["new"]) == ("done", 3.4e38, 1e30)
    assert operator.get("/api/v1/points/plant.memory.wide").json()["value"] == 1e30
    publish(Batch.of({Point.objects.get(name="label").pk: "A\0B"}))
    assert select(operator, "meter.label", "AB").json()["old_text"] == "'A\ufffdB'"
    record("device", "Changed", data={"old": [float("nan"), 2**64 - 1], "new": "\0"})
    assert operator.get("/api/v1/events").json()["items"][0]["data"] == {"old": [None, 2**64 - 1], "new": "\ufffd"}


def test_an_edit_between_select_and_operate_fails_the_control(operator):
    selected, point = select(operator, "meter.word", 5), Point.objects.get(name="word")
    point.address = "holding:20"
    point.save()
    assert "configuration changed" in operate(operator, selected).json()["detail"]


def test_a_read_only_port_refuses(operator):
    port = Port.objects.get()
    port.read_only = True
    port.save()
    assert select(operator, "meter.word", 5).json()["detail"] == "Port bus is read-only."


@pytest.mark.parametrize("model", [Port, Device])
def test_what_is_off_scan_refuses(operator, model):
    row = model.objects.get(name__in=["bus", "meter"])
    row.enabled = False
    row.save()
    assert "is off scan" in select(operator, "meter.word", 5).json()["detail"]


def test_a_selection_lapses_when_the_clock_is_set_back(operator):
    selected = select(operator, "memory.target", 41)
    Control.objects.update(created=timezone.now() + timedelta(minutes=1))
    assert "lapsed" in operate(operator, selected).json()["detail"]


@pytest.mark.parametrize(("claimed", "state"), [(False, "expired"), (True, "unknown")])
def test_nothing_waits_for_a_clock_that_was_set_back(operator, monkeypatch, claimed, state):
    pulse = operations.issue(Actor("a panel", "", None), ControlRequest(point="plant.memory.run", action="hold"))
    orphan = Control.objects.filter(pk=select(operator, "meter.word", 5).json()["id"])
    orphan.update(state="sent", claimed=claimed, give_up=timezone.now() + timedelta(seconds=30))
    assert Release.objects.get().control == pulse
    earlier = timezone.now() - timedelta(hours=2)
    monkeypatch.setattr(timezone, "now", lambda: earlier)
    Sweeper().step()
    assert (orphan.get().state, Release.objects.exists()) == (state, False)
    assert operator.get("/api/v1/points/plant.memory.run").json()["value"] is False


def test_a_remote_masters_write_that_was_recorded_late_is_not_ordered(operator):
    asked = timezone.now() - timedelta(seconds=11)
    control = operations.issue(Actor("a PLC", "", None), ControlRequest(point="plant.meter.word", value=5), asked=asked)
    assert (control.state, control.cause) == ("expired", operations.RECORDED_LATE)


@pytest.mark.parametrize(
    ("tagged", "intent"),
    [
        ("up", {"point": "plant.meter.up", "action": "lower", "duration_ms": 100}),
        ("down", {"point": "plant.meter.up", "action": "lower", "duration_ms": 100}),
        ("mix", {"device": "plant.meter", "command": "recipe"}),
    ],
)
def test_a_tag_out_blocks_whatever_would_write_its_point(operator, tagged, intent):
    assert operator.post("/api/v1/controls", intent, "application/json").status_code == 200
    operator.post("/api/v1/tag-outs", {"ref": f"plant.meter.{tagged}", "note": "Guard off"}, "application/json")
    assert "Guard off" in operator.post("/api/v1/controls", intent, "application/json").json()["detail"]


def test_a_control_that_an_engine_took_and_never_finished_is_unknown(operator):
    selected = select(operator, "meter.word", 5)
    Control.objects.update(state="sent", claimed=True, give_up=timezone.now())
    Sweeper().step()
    assert operator.get(f"/api/v1/controls/{selected.json()['id']}").json()["state"] == "unknown"


def test_a_tag_out_needs_a_note_and_an_operator_and_blocks_only_its_point(operator, client_for):
    def place(client, note):
        return client.post("/api/v1/tag-outs", {"ref": "plant.memory.run", "note": note}, "application/json")

    assert place(client_for("viewer"), "Work").status_code == 403
    assert place(operator, " ").status_code == 422
    tag = place(operator, "Belt guard off").json()
    assert select(operator, "memory.run", True).json()["detail"] == "Tagged out by operator: Belt guard off"
    assert select(operator, "memory.target", 41).status_code == 200
    assert client_for("viewer").delete(f"/api/v1/tag-outs/{tag['id']}").status_code == 403
    operator.delete(f"/api/v1/tag-outs/{tag['id']}")
    assert select(operator, "memory.run", True).status_code == 200
    assert Event.objects.filter(kind="tag_out").count() == 2
