"""The product keeps doing its work: it polls, recovers, does not crash, and sets up a device that has restarted."""

import re

from tests.torture.checks.evidence import EVERY_PART, UNREACHABLE, between
from tests.torture.checks.registry import Violation, check
from tests.torture.facts import Ended, Raised, Restarted, Told

BACKING_OFF = 12.0
"""A device that was silent is tried only every 10 s."""
POLLING = 8.0
"""Beyond a point's lifetime."""
SETTING_UP = 15.0
PART_AWAY = re.compile(r"[\w.]*(Operational|Connection\w*|Timeout|BusyLoading|BrokenPipe|FileNotFound)(Error|Timeout)")
"""The exceptions that say no more than that Redis or the database did not answer."""


def _clock(evidence, point):
    """It runs while the point could be polled."""
    return evidence.clock(
        evidence.outages(EVERY_PART),
        evidence.troubles(point.line, UNREACHABLE, BACKING_OFF),
        evidence.spans_when(point.key, lambda each: not each.scanned),
    )


@check
def polls_go_on(evidence):
    for point in evidence.points:
        if not point.wired or point.timed_by_device or point.source:
            continue
        clock = _clock(evidence, point)
        meanings = {each.meaning: each for each in evidence.meanings(point.key, 0, evidence.end)}.values()
        times = sorted(time for each in meanings for time, _ in evidence.readings(each, 0, evidence.end))
        for last, following in zip(times, [*times[1:], evidence.end], strict=False):
            if following > clock.after(last + point.lifetime, POLLING):
                yield Violation("polls-starved", last, f"{point.key} was not read for {following - last:.0f} s.")


@check
def everything_recovers(evidence):
    for ended in evidence.all(Ended):
        if ended.not_good:
            yield Violation("never-recovered", ended.time, f"These did not turn good: {', '.join(ended.not_good)}.")


@check
def restarted_devices_are_set_up(evidence):
    for restart in evidence.all(Restarted):
        point = next(point for point in evidence.points if point.wired and point.place.device == restart.device)
        read_only = evidence.spans_when(point.key, lambda each: each.port.get("read_only"))
        latest = _clock(evidence, point).after(restart.time, SETTING_UP)
        latest = max(latest, evidence.clock(read_only).after(restart.time, latest - restart.time))
        told = between(evidence.all(Told), restart.time, latest)
        missing = set(restart.forgot) - {each.setting for each in told if each.device == restart.device}
        if missing and latest < evidence.end:
            text = f"{restart.device} restarted, and was not sent its {' and '.join(sorted(missing))} again."
            yield Violation("device-not-set-up", restart.time, text)


@check
def nothing_crashes(evidence):
    for raised in evidence.all(Raised):
        if not PART_AWAY.match(raised.error):
            yield Violation("crashed", raised.time, f"The log has a traceback: {raised.error}")
