"""The `alarms` key of a point."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from scada.alarms.models import AlarmRule
from scada.plant.models import Point, Site
from scada.plant.sitefile.fields import assign, dump
from scada.plant.sitefile.parts import Importing, snapshot
from scada.plant.sitefile.problems import Entry

KEYS = (
    "kind",
    "limit",
    "values",
    "priority",
    "deadband",
    "on_delay",
    "off_delay",
    "message",
    "guidance",
    "suppress_value",
)
LINKS = ("other_point", "suppress_point")


def load(importing: Importing, points: Sequence[tuple[Point, Entry]]) -> None:
    stored = defaultdict(list)
    for rule in AlarmRule.objects.filter(point__device__site=importing.site):
        stored[rule.point_id, rule.kind].append(rule)
    for point, point_entry in points:
        for entry in importing.problems.entries(point_entry, "alarms"):
            same_kind = stored[point.pk, str(entry.get("kind"))]
            rule = same_kind.pop(0) if same_kind else AlarmRule(point=point)
            before, known_problems = snapshot(rule), len(importing.problems)
            importing.problems.refuse_unknown(entry, {*KEYS, *LINKS})
            assign(rule, entry, KEYS, importing.problems)
            for link in LINKS:
                setattr(rule, f"{link}_id", importing.point_id(entry, link, point))
            if len(importing.problems) == known_problems:
                importing.save(rule, before)


def dump_rules(site: Site) -> dict[int, list[dict[str, Any]]]:
    rules = defaultdict(list)
    for rule in AlarmRule.objects.filter(point__device__site=site):
        links = {link: point.ref for link in LINKS if (point := getattr(rule, link))}
        rules[rule.point_id].append({**dump(rule, KEYS), **links})
    return rules
