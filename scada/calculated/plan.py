"""Every calculated point of the plant, with its inputs found, in an order in which they can be worked out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from protocols.values import DataType
from scada.calculated.expression import BadExpression, Expression, full_reference, parse
from scada.plant.catalog import Catalog, PointInfo, usual_column
from scada.plant.models import Device


@dataclass(eq=False, slots=True)
class Calculation:
    point: PointInfo
    expression: Expression | None = None
    inputs: dict[str, PointInfo] = field(default_factory=dict)
    """By the reference as written, in the expression's order."""
    missing: list[str] = field(default_factory=list)
    """The references, as written, that name no point."""
    problem: str = ""
    """Why it cannot be worked out. Saving refuses such a point."""


def no_point(written: str, point: PointInfo) -> str:
    return f"There is no point '{full_reference(written, point.ref)}'."


def _calculation(plant: Catalog, point: PointInfo) -> Calculation:
    if point.device.kind != Device.Kind.MEMORY:
        return Calculation(point, problem="Only a point in a site's memory can be calculated.")
    try:
        expression = parse(point.expression)
    except BadExpression as error:
        return Calculation(point, problem=str(error))
    found = Calculation(point, expression)
    problems = []
    if point.type is DataType.STRING:
        problems.append("A calculated point is a number or a state, not text.")
    for written in expression.inputs:
        source = plant.points_by_ref.get(full_reference(written, point.ref))
        if source is None:
            found.missing.append(written)
            problems.append(no_point(written, point))
            continue
        found.inputs[written] = source
        if source.type is DataType.STRING or not source.location.readable:
            problems.append(f"{source.ref} has no number or state to calculate with.")
    if problems:
        found.problem = problems[0]
    return found


@usual_column(bool)
def is_calculated(point: PointInfo) -> bool:
    return bool(point.expression)


@usual_column(bool)
def is_served(point: PointInfo) -> bool:
    return bool(point.source_id)


def plan(plant: Catalog) -> list[Calculation]:
    found = {point.id: _calculation(plant, point) for point in plant.points_where(is_calculated)}
    if not found:
        return []
    # A served point is a copy of its source, so a loop may also close through one.
    needs = {point.id: _ids((point.source_id, point.backup_source_id)) for point in plant.points_where(is_served)}
    needs |= {point_id: {source.id for source in each.inputs.values()} for point_id, each in found.items()}
    while True:
        try:
            return [found[point_id] for point_id in TopologicalSorter(needs).static_order() if point_id in found]
        except CycleError as error:
            loop: list[int] = error.args[1]
        for source_id, point_id in pairwise(loop):
            needs[point_id] = set()
            if point_id in found:
                through = "" if source_id == point_id else f", through {plant.points[source_id].ref}"
                found[point_id].problem = f"It is calculated from itself{through}."


def _ids(given: Iterable[int | None]) -> set[int]:
    return {each for each in given if each}
