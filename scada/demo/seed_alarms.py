"""An alarm history for the demo: what its rules make of the past that was invented for their points."""

from collections.abc import Iterator

import numpy as np

from scada.alarms.conditions import Conditions
from scada.alarms.models import AlarmEvent
from scada.alarms.rule_cache import CachedRule, RuleCache
from scada.alarms.states import Action
from scada.alarms.store import history_line
from scada.bus.readings import Batch
from scada.demo.seed_history import past_times, values_at
from scada.plant.catalog import catalog

SIMULATED = "Simulated history"
ANSWERED_AFTER_MS = 95_000


def seed_alarms() -> None:
    """Called once, after `invent_past`. Delays are passed over, since none is longer than a step of that past."""
    entries = [entry for entry in RuleCache().entries if not entry.point.in_memory]
    times = past_times()
    plant = catalog()
    conditions = Conditions(entries, started=int(times[0]), loaded=int(times[0]))
    pasts = {point_id: values_at(plant.points[point_id], times) for point_id in conditions.point_ids}
    rules = np.arange(len(entries))
    active = np.zeros(len(entries), np.bool_)
    raised: dict[int, tuple[int, str]] = {}
    lines: list[AlarmEvent] = []
    for step, time in enumerate(times.tolist()):
        batch = Batch.of({point_id: values[step] for point_id, values in pasts.items()}, at=time)
        conditions.hear(batch, conditions.watched(batch))
        now = np.full(len(entries), float(time))
        holds, known, measures = conditions.alarming(rules, now, active)
        active = holds & known & ~conditions.suppressing(rules, now, np.zeros_like(active))[0]
        for at, entry in enumerate(entries):
            if active[at] and at not in raised:
                raised[at] = time, entry.message(float(measures[at]), "")
            elif not active[at] and at in raised:
                lines.extend(_story(entry, *raised.pop(at), cleared=time))
    AlarmEvent.objects.bulk_create(lines)


def _story(entry: CachedRule, raised: int, message: str, cleared: int) -> Iterator[AlarmEvent]:
    times = {Action.RAISED: raised, Action.ACKNOWLEDGED: raised + ANSWERED_AFTER_MS, Action.CLEARED: cleared}
    for action, time in times.items():
        load = int(action is Action.RAISED)
        yield history_line(entry.subject, action, time, message, comment=SIMULATED, annunciations=load)
