"""A good value is one that the point's own register held, within its lifetime, under the meaning in force."""

from tests.torture.checks.registry import Violation, check
from tests.torture.facts import Shown

DELIVERY = 2.0
"""From a reading's running out to a client's hearing of it."""


def was_read(evidence, points, value, time, tolerance=1e-3, delivery=DELIVERY):
    for point in points:
        since = evidence.running.before(time - point.lifetime, delivery)
        if any(abs(read - value) <= tolerance for _, read in evidence.readings(point, since, time + 0.1)):
            return True
    return False


def _meanings_shown(evidence, shown):
    key = evidence.keys.get(shown.name, shown.name)
    points = []
    for version in evidence.versions(shown.time):
        point = version[key]
        points.append(version[point.source] if point.served else point)
    return list({(point.meaning, point.lifetime): point for point in points}.values())


@check
def good_values_are_true(evidence):
    wrong = {}
    for shown in evidence.all(Shown):
        points = _meanings_shown(evidence, shown)
        if was_read(evidence, points, shown.value, shown.time, shown.tolerance):
            continue
        if wrong.get((shown.where, shown.name)) == shown.value:
            continue
        wrong[shown.where, shown.name] = shown.value
        seen = f"{shown.name} was a good {shown.value} on the {shown.where}"
        cells = ", ".join(sorted({f"{point.place.device} {point.place.cell}" for point in points}))
        if was_read(evidence, points, shown.value, shown.time, shown.tolerance, delivery=30):
            yield Violation("old-value-good", shown.time, f"{seen}, after that reading of {cells} had run out.")
        else:
            yield Violation("wrong-value-good", shown.time, f"{seen}, which {cells} did not give.")
