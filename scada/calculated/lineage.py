"""A version of all that a point's value rests on.

A calculated or served point keeps its own meaning when an input is rescaled, although its values then jump. And
renaming an input respells an expression, although nothing changes. State that is kept from one reading to the next goes
by this.
"""

import ast
import zlib
from collections.abc import Sequence
from functools import lru_cache
from threading import Lock

import numpy as np
from numpy.typing import NDArray

from scada.calculated.expression import parse
from scada.calculated.plan import Calculation, is_calculated, is_served, plan
from scada.plant.catalog import Catalog, PointInfo


def checksum(*parts: object) -> int:
    return zlib.crc32(repr(parts).encode())


@lru_cache(maxsize=20_000)
def _formula(expression: str) -> int:
    return checksum(ast.dump(parse(expression).tree))  # The tree has numbers in place of names.


class Lineage:
    def __init__(self, plant: Catalog, calculations: Sequence[Calculation]) -> None:
        """`calculations` are in the plan's order, so each one's inputs are done before it."""
        self._versions: dict[int, int] = {}
        for calculation in calculations:
            point = calculation.point
            if calculation.expression and not calculation.problem:
                inputs = [self._trace(plant, source) for source in calculation.inputs.values()]
                self._versions[point.id] = checksum(point.id, point.type.value, _formula(point.expression), inputs)
        for point in plant.points_where(is_served):
            self._trace(plant, point)

    def version(self, point: PointInfo) -> int:
        return self._versions.get(point.id, point.meaning)

    def versions(self, meanings: NDArray[np.uint32]) -> NDArray[np.uint32]:
        """Each point's version, by id, given its meaning."""
        versions = meanings.copy()
        versions[list(self._versions)] = list(self._versions.values())
        return versions

    def _trace(self, plant: Catalog, point: PointInfo) -> int:
        if point.source_id and point.id not in self._versions:
            self._versions[point.id] = point.meaning  # So that even a loop of sources ends.
            sources = [self._trace(plant, source) for source in _sources(plant, point)]
            self._versions[point.id] = checksum(point.meaning, sources)
        return self.version(point)


def _sources(plant: Catalog, point: PointInfo) -> list[PointInfo]:
    return [plant.points[each] for each in (point.source_id, point.backup_source_id) if each]


class Derivations:
    """A plant's calculations and lineage. One lasts through every edit that does not concern it."""

    def __init__(self, plant: Catalog) -> None:
        self.calculations = plan(plant)
        self.lineage = Lineage(plant, self.calculations)
        involved = []
        for calculation in self.calculations:
            involved += [calculation.point, *calculation.inputs.values()]
        for point in plant.points_where(is_served):
            involved += [point, *_sources(plant, point)]
        self._involved = {point.id: (point.ref, point.meaning) for point in involved}

    def holds_for(self, plant: Catalog, earlier: Catalog) -> bool:
        """Whether it is right for `plant`, given that it is for `earlier`."""
        if any(calculation.missing for calculation in self.calculations):
            return False
        for point_id in plant.changed_since(earlier).points:
            known = self._involved.get(point_id)
            if known:
                point = plant.points.get(point_id)
                if point is None or (point.ref, point.meaning) != known:
                    return False
            elif point_id in plant.points and _is_derived(plant, point_id):
                return False
        return True


def _is_derived(plant: Catalog, point_id: int) -> bool:
    return bool(plant.column(is_calculated, bool)[point_id] or plant.column(is_served, bool)[point_id])


class _LatestDerivations:
    """The alarm and calculation services share a process, and so the work."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._plant: Catalog | None = None
        self._found: Derivations | None = None

    def __call__(self, plant: Catalog) -> Derivations:
        with self._lock:
            found = self._found
            earlier = self._plant
            if not (found and earlier and (plant is earlier or found.holds_for(plant, earlier))):
                found = Derivations(plant)
            self._plant = plant
            self._found = found
            return found


derivations = _LatestDerivations()
