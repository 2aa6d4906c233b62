"""Every pulse ends, Off wins, and opposed outputs are never on together.

A release is excused while no engine runs, and while its own device cannot be reached. It is not excused by the
database, by an edit, or by a port that is disabled.
"""

import math

from tests.torture.checks.evidence import EVERY_PART, EVERY_TROUBLE, NO_ENGINES, UNREACHABLE
from tests.torture.checks.registry import Violation, check
from tests.torture.facts import Asked, Stopped, Tagged

RELEASING = 2.0
"""Enough for a held key to lapse, and for a follower's next poll."""


def _starts(evidence):
    """Each frame that began a pulse or a hold, with the wishes that it may have been for."""
    for each in evidence.explanations:
        wishes = [wish for wish in each.fitting if wish.role != "release" and wish.asked.kind in ("pulse", "hold")]
        if wishes and each.write.acted and not wishes[0].point.timed_by_device:
            yield each.write, wishes


def _due(write, asked):
    return write.time + asked.seconds if asked.kind == "pulse" else max(asked.let_go, write.time)


def _latest_release(evidence, point, due):
    clock = evidence.clock(evidence.outages(NO_ENGINES), evidence.troubles(point.place.device, UNREACHABLE))
    latest = clock.after(due, RELEASING)
    if any(span.meets(due, latest) for span in evidence.troubles(point.line, EVERY_TROUBLE)):
        return clock.after(latest, point.exchange)  # A request that is under way cannot be cut short.
    return latest


@check
def pulses_end(evidence):
    for write, wishes in _starts(evidence):
        point = wishes[0].point
        due = max(_due(write, wish.asked) for wish in wishes)
        latest = _latest_release(evidence, point, due)
        # A new start takes over the duty to end.
        ended = min((time for time, _ in evidence.changes(point.place) if time > write.time), default=math.inf)
        if ended > latest and latest < evidence.end:
            lasted = "never ended" if ended == math.inf else f"ended {ended - due:.1f} s late"
            text = f"The {wishes[0].asked.kind} of {point.key} at {write.device} {write.cell} {lasted}."
            yield Violation("output-left-on", due, text)


@check
def a_stop_releases_or_says_so(evidence):
    for stop in evidence.all(Stopped):
        for write, wishes in _starts(evidence):
            point = wishes[0].point
            changed = any(write.time < time <= stop.time for time, _ in evidence.changes(point.place))
            if write.time > stop.time or changed:
                continue
            names = {name for each in evidence.meanings(point.key, write.time, stop.time) for name in _names(each)}
            told = stop.status != 0 and any(name in stop.said for name in names)
            troubles = evidence.troubles(write.device, UNREACHABLE)
            if not told or not any(span.meets(write.time, stop.time) for span in troubles):
                yield Violation("stop-left-on", stop.time, f"serve exited with {stop.status} and left {point.key} on.")


def _names(point):
    return point.ref, point.entry["label"]


@check
def opposed_outputs_are_never_both_on(evidence):
    points = {point.key: point for point in evidence.points}
    for point in points.values():
        if not point.opposite:
            continue
        for time, on in evidence.changes(point.place):
            if on and evidence.is_on(points[point.opposite].place, time):
                yield Violation("opposed-both-on", time, f"{point.key} was turned on while {point.opposite} was on.")


@check
def off_wins(evidence):
    """When nothing else is the matter, a request to turn an output off is carried out."""
    for wish in evidence.wishes:
        asked = wish.asked
        if wish.role != "start" or asked.kind != "set" or not wish.point.place.cell.startswith("coil") or asked.value:
            continue
        place = wish.point.place
        latest = evidence.running.after(asked.time, 2 * RELEASING)
        if not evidence.is_on(place, asked.time) or _hindered(evidence, wish, latest):
            continue
        if not any(asked.time < time <= latest and not on for time, on in evidence.changes(place)):
            yield Violation("off-ignored", asked.time, f"{wish.point.key} stayed on after Off ({asked.outcome}).")


def _hindered(evidence, wish, end):
    point = wish.point
    start = evidence.running.before(wish.asked.selected or wish.asked.time, RELEASING)
    excuses = evidence.outages(EVERY_PART) + evidence.troubles(point.line, EVERY_TROUBLE)
    tags = [tag for tag in evidence.all(Tagged) if tag.key in (point.key, point.opposite, point.device["_key"])]
    rivals = [each for each in evidence.all(Asked) if each.names == wish.asked.names and each is not wish.asked]
    meanings = evidence.meanings(point.key, start, end)
    return (
        any(span.meets(start, end) for span in excuses)
        or any(tag.time < end and start < tag.until for tag in tags)
        or any(start < rival.time < end and rival.kind != "hold" for rival in rivals)
        or any(each.port != point.port or not each.operable for each in meanings)
    )
