"""Every rule with its point, in memory, and the words for its alarm."""

from collections import defaultdict
from dataclasses import dataclass

from protocols.values import DataType
from scada.alarms.ledger import Subject
from scada.alarms.models import RULES, AlarmRule, Kind
from scada.calculated.lineage import Lineage, checksum
from scada.calculated.plan import plan
from scada.plant.catalog import Catalog, PointInfo, catalog
from scada.plant.revisions import PLANT, Watched
from scada.plant.scaling import words

_USUAL: dict[str, str] = {
    Kind.HIGH: "{} is high",
    Kind.HIGH_HIGH: "{} is very high",
    Kind.LOW: "{} is low",
    Kind.LOW_LOW: "{} is very low",
    Kind.RATE: "{} is changing fast",
    Kind.DEVIATION: "{} deviates",
    Kind.STATE: "{}",
    Kind.QUALITY: "{} has no good reading",
}


def _amount(point: PointInfo, number: float, per: str = "") -> str:
    """With the point's decimals, or else six digits."""
    shown = round(number, point.decimals) if point.decimals is not None else float(f"{number:.6g}")
    return " ".join(filter(None, (f"{shown + 0.0:.15g}", point.unit, per)))


@dataclass(frozen=True, slots=True)
class Entry:
    rule: AlarmRule
    point: PointInfo
    other: PointInfo | None
    suppressor: PointInfo | None

    @property
    def subject(self) -> Subject:
        rule, point = self.rule, self.point
        source = f"{point.device.title}: {point.title}"
        return Subject(rule.key, rule.kind, point.site.id, point.ref, source, rule.priority, rule.guidance)

    def message(self, measure: float, reason: str) -> str:
        """`measure` is what was compared with the limit: the value, the rate or the deviation."""
        rule, point = self.rule, self.point
        headline = rule.message or _USUAL[rule.kind].format(point.title)
        limit = f"(limit {rule.limit or 0:.15g})"
        match rule.kind:
            case Kind.QUALITY:
                detail = reason
            case Kind.STATE if point.type is DataType.BOOL and rule.message:
                detail = ""
            case Kind.STATE:
                detail = words(point, measure)
            case Kind.RATE:
                detail = f"{'rising' if measure > 0 else 'falling'} {_amount(point, abs(measure), 'a minute')} {limit}"
            case Kind.DEVIATION if self.other:
                side = "above" if measure > 0 else "below"
                detail = f"{_amount(point, abs(measure))} {side} {self.other.title} {limit}"
            case _:
                detail = f"{_amount(point, measure)} {limit}"
        return f"{headline.rstrip('.:')}: {detail}" if detail else headline


def entry_of(rule: AlarmRule, plant: Catalog) -> Entry:
    other, suppressor = (plant.points[each] if each else None for each in (rule.other_point_id, rule.suppress_point_id))
    return Entry(rule, plant.points[rule.point_id], other, suppressor)


class Rulebook:
    def __init__(self) -> None:
        plant = self.plant = catalog()
        self.entries = [entry_of(rule, plant) for rule in AlarmRule.objects.all()]
        self.by_point: dict[int, list[AlarmRule]] = defaultdict(list)
        for entry in self.entries:
            self.by_point[entry.point.id].append(entry.rule)

    def bases(self) -> list[int]:
        """For each entry, a version of what it measures. Its limits, delays and words are no part of that."""
        lineage = Lineage(self.plant, plan(self.plant))
        bases = []
        for entry in self.entries:
            other = lineage.version(entry.other) if entry.other else 0
            bases.append(checksum(entry.rule.kind, lineage.version(entry.point), other))
        return bases


rulebook = Watched(Rulebook, PLANT, RULES)
