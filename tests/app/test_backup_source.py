"""A served point's backup source, which stands in for the Comm-Troller's swap to a backup PLC."""

from protocols.host import Sample
from scada.bus.readings import Batch, Quality
from scada.engine.sources import Served

PLANT = """
site: plant
memory: [{name: first, type: float32}, {name: second, type: float32}]
ports:
  - name: line
    protocol: optrol
    role: slave
    url: /dev/ttyS90
    devices:
      - name: unit
        address: 12
        points:
          - {name: level, address: 1/0, scale: 0.01, source: plant.memory.first, backup_source: plant.memory.second}
"""


def test_the_backup_is_served_while_the_source_is_not_good_and_each_swap_is_told_once(load_site):
    plant, swaps = load_site(PLANT), []
    level = plant.points_by_ref["plant.unit.level"]
    served = Served(plant, [level], lambda _, to_backup: swaps.append(to_backup))

    def after(name, value, quality=Quality.GOOD):
        batch = Batch.of({plant.points_by_ref[f"plant.memory.{name}"].id: value})
        batch.rows["quality"] = quality
        served.feed.waiting.append(batch)
        list(served.changes())
        return served.samples[level.id]

    assert after("first", 7) == after("second", 8) == Sample(700, good=True)
    assert after("first", 7, Quality.BAD) == Sample(800, good=True)
    assert after("second", 9) == Sample(900, good=True)
    assert not after("second", 9, Quality.BAD).good
    assert swaps == [True]
    assert after("first", 6) == Sample(600, good=True)
    assert swaps == [True, False]
