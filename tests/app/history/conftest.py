import numpy as np
import pytest

from scada.bus.readings import Batch, Quality, blank_rows
from scada.bus.stream import publish
from scada.history import series, write_buffer
from scada.history.recorder import Recorder
from scada.history.store import merge

T0 = 1_700_000_000_000
HOUR = 3_600_000
DAY = 24 * HOUR
SITE = """
site: plant
time_zone: America/Chicago
ports:
  - name: bus
    protocol: modbus
    url: socket://127.0.0.1:1
    devices:
      - name: meter
        address: 1
        points:
          - {name: volts, address: "holding:0", type: float32, unit: V}
          - {name: count, address: "holding:2", type: uint32}
          - {name: calm, address: "holding:4", type: float32, deadband: 0.5}
          - {name: secret, address: "holding:6", history: false}
          - {name: wide, address: "holding:8", type: uint64}
          - {name: breaker, address: "coil:0"}
  - name: gas
    protocol: roc
    url: socket://127.0.0.1:2
    devices:
      - name: roc
        address: 1/2
        points:
          - {name: volume, address: "hourly:6"}
          - {name: unwanted, address: "hourly:5", history: false}
memory:
  - {name: target, type: float32, value: 44, writable: true}
  - {name: note, type: string, value: hello, writable: true}
"""


def batch_of(point, times, values):
    """None is a bad reading."""
    rows = blank_rows([point.id] * len(times))
    rows["time"], rows["value"] = times, np.array(values, float)
    rows["quality"] = np.where(np.isnan(rows["value"]), Quality.BAD, Quality.GOOD)
    return Batch(rows)


class Historian:
    """Points go by their own names, and times are in ms after T0."""

    def __init__(self, plant):
        self.points = {point.name: point for point in plant.points.values()}
        self.recorder = Recorder()

    def publish(self, name, *readings, lifetime=3000):
        """As one batch. A reading is a time and a value, or None if it is bad."""
        batch = Batch.join(
            [Batch.of({self.points[name].id: value}, lifetime=lifetime, at=T0 + time) for time, value in readings]
        )
        batch = Batch(batch.rows.copy(), batch.notes)
        batch.rows["quality"][batch.rows["quality"] == Quality.UNKNOWN] = Quality.BAD
        publish(batch)

    def record(self, name, *readings, **options):
        self.publish(name, *readings, **options)
        self.recorder.record()

    def restart(self):
        self.recorder = Recorder()

    def seal(self):
        while partitions := write_buffer.waiting():
            write_buffer.seal(next(iter(partitions)))

    def merge(self, name, times, values):
        return merge(batch_of(self.points[name], T0 + np.array(times, np.int64), values))

    def read(self, name, start=-T0, end=400 * DAY, max_points=None):
        return series.read(self.points[name], T0 + start, T0 + end, max_points)

    def stored(self, name, *span, **options):
        found = self.read(name, *span, **options)
        return list(zip((found.times - T0).tolist(), found.listed(), strict=True))


@pytest.fixture
def historian(load_site):
    return Historian(load_site(SITE))
