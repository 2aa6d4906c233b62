"""A version of all that a point's value rests on.

A calculated or served point keeps its own meaning when an input is rescaled, although its values then jump. And
renaming an input respells an expression, although nothing changes. State that is kept from one reading to the next goes
by this.
"""

import ast
import zlib
from collections.abc import Sequence

from scada.calculated.plan import Calculation
from scada.plant.catalog import Catalog, PointInfo


def checksum(*parts: object) -> int:
    return zlib.crc32(repr(parts).encode())


class Lineage:
    def __init__(self, plant: Catalog, calculations: Sequence[Calculation]) -> None:
        """`calculations` are in the plan's order, so each one's inputs are done before it."""
        self._plant = plant
        self._versions: dict[int, int] = {}
        for calculation in calculations:
            point = calculation.point
            if calculation.expression and not calculation.problem:
                formula = ast.dump(calculation.expression.tree)  # It has numbers in place of names.
                inputs = [self.version(source) for source in calculation.inputs.values()]
                self._versions[point.id] = checksum(point.id, point.type.value, formula, inputs)

    def version(self, point: PointInfo) -> int:
        if point.source_id and point.id not in self._versions:
            self._versions[point.id] = point.meaning  # So that even a loop of sources ends.
            sources = [self._plant.points[each] for each in (point.source_id, point.backup_source_id) if each]
            self._versions[point.id] = checksum(point.meaning, [self.version(source) for source in sources])
        return self._versions.get(point.id, point.meaning)
