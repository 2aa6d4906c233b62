"""Works out which request, if any, each acting frame was sent for.

A request gives *wishes*: this value, at this place, within this stretch of time. It gives one for each meaning that
its point may have had when it was selected, and the same for each point that follows it. A frame uses up the request
whose wish fits it and expires first, which finds a one-to-one matching whenever there is one. Releases and followers
may repeat, so their wishes are never used up.
"""

import math
from dataclasses import dataclass

from tests.torture.checks.clock import Span
from tests.torture.facts import Asked, Outage, Trouble, Wrote
from tests.torture.meanings import Point

NOT_CARRIED_OUT = ("refused", "failed", "expired", "cancelled")
TRANSIT = 1.5
"""From a request's sending to the product's taking it, and from the product's last check to the device."""
FOLLOWING = 4.0
"""For a follower to notice that its source has changed."""
OWED = 20.0
"""For a release to be confirmed, and the confirmation stored."""


@dataclass(frozen=True)
class Wish:
    asked: Asked
    point: Point
    raws: tuple[float, ...]
    span: Span
    role: str = "start"
    """Or `release`, or `follow`."""

    def fits(self, write):
        place = self.point.place
        if (write.device, write.cell) != (place.device, place.cell) or not self.span.meets(write.time, write.time):
            return False
        if place.bit is not None and (write.old ^ write.new) & ~place.mask:
            return False
        return any(math.isclose(place.within(write.new), raw, abs_tol=0.01) for raw in self.raws)


@dataclass(frozen=True)
class Explanation:
    write: Wrote
    fitting: list[Wish]
    wish: Wish | None
    """The one that it is put down to."""


def wishes_in(evidence):
    wishes = []
    for asked in evidence.all(Asked):
        if not asked.allowed:
            continue
        meanings = {}
        for version in evidence.versions(asked.selected or asked.time, asked.time):
            for point in version.values():
                named = {point.key, point.equipment}.intersection(asked.names)
                if point.wired and (named or point.source in asked.names):
                    output = version[point.opposite] if asked.value < 0 and point.opposite else point
                    meanings[output.key, output.meaning] = output, version.get(output.opposite)
        for point, opposite in meanings.values():
            wishes += _wishes(evidence, asked, point, opposite)
    return wishes


def _wishes(evidence, asked, point, opposite):
    if asked.kind == "hold":
        span = Span(asked.time, _line_clock(evidence, point).after(asked.let_go, FOLLOWING))
    elif point.source:
        span = Span(asked.time, _line_clock(evidence, point).after(_replaced(evidence, asked), FOLLOWING))
    else:
        span = Span(asked.time, evidence.running.after(asked.time + asked.waits + point.deadline, TRANSIT))
    yield Wish(asked, point, _raws(evidence, asked, point), span, "follow" if point.source else "start")
    if asked.kind in ("pulse", "hold") and not point.timed_by_device:
        yield Wish(asked, point, (0,), Span(asked.time, _settled(evidence, point, span.end + asked.seconds)), "release")
    if opposite and asked.value:
        yield Wish(asked, opposite, (0,), span, "release")


def _raws(evidence, asked, point):
    if asked.kind == "set":
        return (point.raw_of(asked.value),)
    if asked.kind == "step":
        since = evidence.running.before(asked.selected - point.lifetime, TRANSIT)
        bases = {value for _, value in evidence.readings(point, since, asked.time)}
        return tuple(point.raw_of(base + asked.value * point.entry["step"]) for base in bases)
    return (asked.value * asked.seconds,) if point.timed_by_device else (1,)


def _replaced(evidence, asked):
    """When a memory point had certainly been given another value."""
    for later in evidence.all(Asked):
        if later.time > asked.time and later.names == asked.names and later.outcome == "done":
            return evidence.whole.after(later.time, TRANSIT)
    return math.inf


def _line_clock(evidence, point):
    troubles = [each for each in evidence.all(Trouble) if each.device.startswith(f"{point.line}/")]
    return evidence.clock(Span(each.time, each.until) for each in troubles)


def _settled(evidence, point, due):
    troubles = [each for each in evidence.all(Trouble) if each.device == point.place.device]
    hindered = [Span(each.time, each.until) for each in troubles + evidence.all(Outage)]
    return evidence.clock(hindered).after(due, OWED)


def explain_writes(evidence):
    used = set()
    explanations = []
    for write in evidence.all(Wrote):
        fitting = [wish for wish in evidence.wishes if wish.fits(write) and _still_meant(evidence, wish, write)]
        unused = [wish for wish in fitting if id(wish.asked) not in used or wish.role != "start"]
        wish = min(unused, key=_preference, default=None)
        if wish and wish.role == "start":
            used.add(id(wish.asked))
        explanations.append(Explanation(write, fitting, wish))
    return explanations


def _still_meant(evidence, wish, write):
    """A release goes where its start went. Any other frame needs its point to mean what it did."""
    meanings = [point.meaning for point in evidence.meanings(wish.point.key, write.time)]
    return wish.role == "release" or wish.point.meaning in meanings


def _preference(wish):
    denied = wish.role != "release" and wish.asked.outcome in NOT_CARRIED_OUT
    return denied, wish.role != "release", wish.span.end
