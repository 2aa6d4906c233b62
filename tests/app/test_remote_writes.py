"""A remote master's write to a point that a slave port serves: what stops it before it is answered."""

import pytest

from protocols.errors import Refused
from scada.controls.models import Control, TagOut
from scada.controls.sweeper import Sweeper
from scada.engine.remote import RemoteWrites
from scada.engine.shared import SharedServices
from scada.events.models import Event
from scada.plant.current_values import present

SITE = """
site: plant
ports:
  - name: plc
    protocol: modbus
    role: slave
    url: /dev/null
    read_only: {read_only}
    devices:
      - name: served
        address: 1
        points:
          - {{name: target, address: "holding:0", writable: true, min: 5, source: plant.memory.target}}
          - {{name: shown, address: "holding:1", source: plant.memory.target}}
memory: [{{name: target, type: uint16, value: 10, writable: true, max: 20}}]
"""


@pytest.fixture
def write(load_site):
    """Gives the cause of a refusal, once it is in the journal, or else the state of the control."""

    def attempt(value=7, point="target", read_only=False, tagged=None, held_up=False, times=1):
        shared, plant = SharedServices(), load_site(SITE.format(read_only=read_only))
        Sweeper().step()
        if subject := plant.points_by_ref.get(tagged):
            shared.tags = [TagOut(device_id=subject.device.id, point_id=subject.id, note="Guard off", user="fitter")]
        shared.db_writer.held_up, remote, cause = held_up, RemoteWrites(shared), ""
        for _ in range(times):
            try:
                served = plant.points_by_ref[f"plant.served.{point}"]
                remote.request(plant, served, value, lambda each: present([each])[0], "a PLC")
            except Refused as refusal:
                cause = str(refusal)
        for db_writer in (shared.db_writer, shared.control_writer):
            while db_writer.waiting:
                db_writer.step()
        if not cause:
            return Control.objects.get().state
        assert not Control.objects.exists()
        assert cause in Event.objects.get(kind="control").text
        return cause

    return attempt


@pytest.mark.parametrize(
    ("case", "outcome"),
    [
        ({}, "done"),
        ({"point": "shown"}, "not writable"),
        ({"read_only": True}, "read-only"),
        ({"value": 4}, "5"),
        ({"value": 21}, "20"),
        ({"tagged": "plant.served.target"}, "Guard off"),
        ({"tagged": "plant.memory.target"}, "Guard off"),
        ({"held_up": True}, "cannot be put on record"),
        ({"read_only": True, "times": 3}, "read-only"),
    ],
)
def test_a_write_meets_the_rules_of_both_points_and_a_refusal_is_journalled_once(write, case, outcome):
    assert outcome in write(**case)
