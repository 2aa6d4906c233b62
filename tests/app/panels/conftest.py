import pytest
import yaml

from scada.configure.sitefile.problems import ImportFailed
from scada.controls.sweeper import Sweeper

PLANT = """\
site: plant
ports:
  - name: bus
    protocol: modbus
    url: /dev/null
    devices:
      - name: unit
        address: 1
        commands: [{name: totals, mode: on_demand}]
        points:
          - {name: volts, address: "holding:0", scale: 0.1, decimals: 1, unit: V, range: [0, 500]}
          - {name: total, address: "holding:1", command: totals}
          - {name: jog, address: "coil:0", writable: true, lower_output: back}
          - {name: back, address: "coil:1", writable: true}
  - name: panels
    protocol: horner
    url: /dev/zero
    devices: [{name: real, address: 1, profile: oiu037}]
memory:
  - {name: target, type: float32, value: 44, writable: true, min: 40, max: 50, step: 0.5, unit: °F, decimals: 1}
  - {name: run, type: bool, value: false, writable: true, states: {0: Stop, 1: Start}}
  - {name: mask, type: uint16, value: 0, writable: true}
"""
PANEL = """\
panels:
  - name: desk
    device: memory
    trigger: mask
    screens:
      - label: Main
        lines: ["SET {target 4.1 edit} {mask hex 4 edit}", " {run edit} {unit.volts 5.1}"]
      - number: 5
        lines: |
          {{x}} {clock}
          {unit.volts bar}
    keys:
      - {label: Start, action: set, point: run, value: Start, confirm: true, led: run}
      - {action: toggle, point: run}
      - {action: momentary, point: run}
      - {action: raise, point: target}
      - {action: lower, point: unit.jog, duration_ms: 300}
      - {command: totals, device: unit}
      - {screen: 5}
      - {action: acknowledge}
      - {number: F32, label: Call}
"""


@pytest.fixture
def plant(load_site):
    found = load_site(PLANT + PANEL)
    Sweeper().step()
    return found


@pytest.fixture
def refusal_of(load_site):
    """What the importer says of a panel with these settings."""

    def attempt(**settings):
        panel = {"name": "desk", "device": "memory", "screens": [{"lines": ["A"]}], **settings}
        with pytest.raises(ImportFailed) as failed:
            load_site(PLANT + yaml.safe_dump({"panels": [panel]}))
        return str(failed.value)

    return attempt
