"""What an engine asks before a write that no operator gave: a continuous one, or a device's clock."""

import pytest
from django.db import OperationalError

from protocols.errors import Refused
from scada.controls.models import TagOut
from scada.engine.host import EngineHost
from scada.engine.shared import SharedServices
from scada.events.models import Event

SITE = """
site: plant
ports:
  - name: bus
    protocol: modbus
    url: /dev/null
    read_only: {read_only}
    devices:
      - name: pump
        address: 1
        points:
          - {{name: speed, address: "holding:7", scale: 0.1, writable: true, max: 50}}
          - {{name: other, address: "holding:8", writable: true}}
"""


class Engine:
    def __init__(self, load_site, read_only=False):
        self.shared, plant = SharedServices(), load_site(SITE.format(read_only=read_only))
        self.speed, self.other = plant.points_by_ref["plant.pump.speed"], plant.points_by_ref["plant.pump.other"]
        port = self.speed.device.port
        self.host = EngineHost(self.shared, plant, port.id, port.spec)

    def write(self, raw, point=None):
        self.host.authorize_write(self.speed.device.spec, "write", (point or self.speed).spec, raw)


def journalled():
    return [(each.user, each.data["new"]) for each in Event.objects.filter(kind="control").order_by("pk")]


def test_each_new_value_is_journalled_once_and_must_be_within_the_limits(load_site):
    engine = Engine(load_site)
    for raw in (100, 100, 200):
        engine.write(raw)
    with pytest.raises(Refused, match="50"):
        engine.write(501)
    assert journalled() == [("schedule", 10), ("schedule", 20)]


def test_a_read_only_port_writes_nothing(load_site):
    with pytest.raises(Refused, match="Port bus is read-only"):
        Engine(load_site, read_only=True).write(100)
    assert journalled() == []


def test_a_tag_out_stops_even_a_value_that_was_written_before(load_site):
    engine = Engine(load_site)
    engine.write(100)
    tag = TagOut(device_id=engine.speed.device.id, point_id=engine.speed.id, note="Guard off", user="fitter")
    engine.shared.tags = [tag]
    with pytest.raises(Refused, match="Guard off"):
        engine.write(100)
    engine.write(1, engine.other)
    tag.point_id = None
    with pytest.raises(Refused, match="Guard off"):
        engine.host.authorize_write(engine.speed.device.spec, "set the clock")


def test_what_cannot_be_put_on_record_is_refused_and_recorded_at_the_next_try(load_site, monkeypatch):
    def away(*_, **__):
        raise OperationalError

    engine = Engine(load_site)
    with monkeypatch.context() as patch:
        patch.setattr("scada.engine.scheduled_journal.record", away)
        with pytest.raises(Refused, match="cannot be put on record"):
            engine.write(100)
    engine.write(100)
    assert journalled() == [("schedule", 10)]
