"""A port's executor on a real line, stepped by the test, while the database is slow or restarts."""

import sqlite3
import time
from contextlib import closing
from datetime import timedelta
from queue import SimpleQueue
from types import SimpleNamespace

import pytest
from django.db import connection
from django.utils import timezone

from protocols.line import LineSettings, Responder
from protocols.modbus.framing import Rtu
from scada.accounts.actor import Actor
from scada.controls import operations
from scada.controls.models import Control, TagOut
from scada.controls.request import ControlRequest
from scada.engine.db_access import bounded_db_access
from scada.engine.host import EngineHost
from scada.engine.remote import RemoteWrites
from scada.engine.sessions import MasterSession
from scada.engine.shared import SharedServices
from scada.plant.current_values import present

SITE = """
site: plant
ports:
  - name: bus
    protocol: modbus
    url: {url}
    timeout_ms: 10000
    devices:
      - name: pump
        address: 1
        points:
          - {{name: speed, address: "holding:7", writable: true, options: {{write_only: true}}}}
          - {{name: jog, address: "coil:3", writable: true, options: {{write_only: true}}}}
  - name: plc
    protocol: modbus
    role: slave
    url: /dev/null
    devices:
      - name: served
        address: 1
        points: [{{name: target, address: "holding:0", writable: true, source: plant.memory.target}}]
memory: [{{name: target, type: uint16, value: 1, writable: true}}]
"""
SPEED, JOG_ON, JOG_OFF = "0600070005", "050003ff00", "0500030000"


class Pump(Responder):
    def __init__(self):
        self.writes, self.on_write = [], lambda: None

    def find(self, received):
        return Rtu().find_request(received)

    def answer(self, request, peer):
        self.writes.append(request[1:-2].hex())
        self.on_write()
        return request


@pytest.fixture
def engine(load_site, rig):
    pump, shared, orders = Pump(), SharedServices(), SimpleQueue()
    plant = load_site(SITE.format(url=rig.respond(pump, LineSettings(url="/dev/null"))))
    port = plant.devices_by_ref["plant.pump"].port
    session = MasterSession(
        port.spec, EngineHost(shared, plant, port.id, port.spec), orders, lambda: None, shared.db_writer
    )
    rig.callback(session.close)

    def obey(control, waited=0, quiet=0):
        orders.put({"kind": "control", "id": control.pk, "received": time.monotonic() - waited})
        session.line.pause(quiet)
        session.step()
        while session.host.wire.controls:
            session.step()

    def outcome(control):
        while shared.db_writer.waiting:
            shared.db_writer.step()
        control.refresh_from_db()
        return control.state

    return SimpleNamespace(pump=pump, shared=shared, plant=plant, obey=obey, outcome=outcome)


def operated(point="speed", left=60, **asked):
    control = operations.select(
        Actor("test", "test", None), ControlRequest(point=f"plant.pump.{point}", **asked or {"value": 5})
    )
    Control.objects.filter(pk=control.pk).update(state="sent", deadline=timezone.now() + timedelta(seconds=left))
    return control


def drop_connection():
    """As a restart of the server does: the client finds out only when it next asks."""
    if connection.vendor == "postgresql":
        with closing(connection.copy()) as other, other.cursor() as cursor:
            cursor.execute("SELECT pg_terminate_backend(%s, 10000)", [connection.connection.info.backend_pid])


def test_an_order_that_comes_twice_writes_once(engine):
    engine.obey(control := operated())
    engine.obey(control)
    assert (engine.outcome(control), engine.pump.writes) == ("done", [SPEED])


@pytest.mark.parametrize(("left", "waited"), [(-1, 0), (60, 11)])
def test_a_control_that_is_late_by_either_clock_is_not_sent(engine, left, waited):
    engine.obey(control := operated(left=left), waited)
    assert (engine.outcome(control), control.claimed, engine.pump.writes) == ("expired", False, [])


def test_a_deadline_that_passes_while_the_line_must_be_quiet_stops_the_frame(engine):
    engine.obey(control := operated(), waited=9.8, quiet=0.2)
    assert (engine.outcome(control), engine.pump.writes) == ("expired", [])


@pytest.mark.parametrize("state", ["selected", "cancelled", "expired", "failed"])
def test_an_order_for_a_control_that_is_not_operated_writes_nothing(engine, state):
    control = operated()
    Control.objects.update(state=state)
    engine.obey(control)
    assert (engine.outcome(control), engine.pump.writes) == (state, [])


def test_a_tag_out_hung_after_operate_stops_the_control(engine):
    control = operated()
    TagOut.objects.create(device_id=control.device_id, note="Guard off", user="fitter")
    engine.obey(control)
    assert (engine.outcome(control), engine.pump.writes) == ("failed", [])


def test_the_first_controls_after_a_restart_of_the_database_go_through(engine):
    control, served = operated(), engine.plant.points_by_ref["plant.served.target"]
    drop_connection()
    engine.obey(control)
    assert (engine.outcome(control), engine.pump.writes) == ("done", [SPEED])
    RemoteWrites(engine.shared).request(engine.plant, served, 9, lambda point: present([point])[0], "a PLC")
    drop_connection()
    engine.shared.control_writer.step()
    assert Control.objects.get(ref="plant.memory.target").state == "done"


@pytest.mark.skipif(connection.vendor != "sqlite", reason="Only SQLite has one lock for all writers")
def test_waiting_for_the_database_does_not_stretch_a_pulse(engine):
    engine.obey(operated("jog", action="raise", duration_ms=100))
    control = operated()
    with closing(sqlite3.connect(connection.settings_dict["NAME"], check_same_thread=False)) as importer:
        importer.execute("BEGIN IMMEDIATE")
        engine.pump.on_write = importer.rollback
        engine.obey(control)
    assert (engine.outcome(control), engine.pump.writes) == ("done", [JOG_ON, JOG_OFF, SPEED])


def test_only_so_many_threads_keep_a_connection_to_postgresql(app, monkeypatch):
    monkeypatch.setattr("scada.engine.db_access.KEPT_CONNECTIONS", 0)
    monkeypatch.setattr("scada.engine.db_access._keepers", set())
    connection.ensure_connection()
    with bounded_db_access(1):
        pass
    assert (connection.connection is None) == (connection.vendor == "postgresql")
