"""The `alarms` key of a point. Where it is given, it is the point's whole list."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from scada.alarms.models import RULES, AlarmRule, Kind
from scada.configure.sitefile.fields import TRUTHS, assign, dump
from scada.configure.sitefile.parts import Importing, snapshot
from scada.configure.sitefile.problems import Entry
from scada.plant.models import Point, Site
from scada.plant.revisions import touch

KEYS = (
    *("kind", "limit", "values", "priority", "deadband", "on_delay", "off_delay", "window", "message", "guidance"),
    "suppress_value",
)
LINKS = ("other_point", "suppress_point")
_FIELDS = (*KEYS, *(f"{link}_id" for link in LINKS))
_LIKENESS = (_FIELDS, ("kind", "limit", "values"), ("kind", "message"), ("kind",))
"""An alarm's state hangs on its rule's row, so each entry takes over the stored rule that is most like it."""


def load(importing: Importing, points: Sequence[tuple[Point, Entry]]) -> None:
    stored = defaultdict(list)
    for rule in AlarmRule.objects.filter(point__device__site=importing.site):
        stored[rule.point_id].append(rule)
    added: list[AlarmRule] = []
    for point, point_entry in points:
        if "alarms" not in point_entry and (point_entry.partial or not importing.delete_missing):
            continue
        known_problems = len(importing.problems)
        given = [_read(importing, point, entry) for entry in importing.problems.entries(point_entry, "alarms")]
        if len(importing.problems) == known_problems:
            added += _merge(importing, given, stored[point.pk])
    if added:
        AlarmRule.objects.bulk_create(added, batch_size=2000)
        for rule in added:
            importing.count(rule, "added")
        touch(RULES)


def _read(importing: Importing, point: Point, entry: Entry) -> AlarmRule:
    rule = AlarmRule(point=point)
    problems = importing.problems
    known_problems = len(problems)
    problems.refuse_unknown(entry, {*KEYS, *LINKS})
    for link in LINKS:
        setattr(rule, f"{link}_id", importing.point_id(entry, link, point))
    plain = entry.over({})
    values = entry.get("values")
    if values is not None:
        plain["values"] = [code_of(each, point) for each in (values if isinstance(values, list) else [values])]
    value = entry.get("suppress_value")
    if isinstance(value, bool | str) and rule.suppress_point:
        plain["suppress_value"] = code_of(value, rule.suppress_point)
    assign(rule, plain, KEYS, problems)
    if len(problems) == known_problems:
        for key, cause in rule.mistakes():
            problems.add(entry, key, f"{key}: {cause}")
        if rule.kind != Kind.RATE and "window" in entry:
            problems.add(entry, "window", "window: Only a rate alarm has a window.")
    return rule


def code_of(given: object, point: Point | None = None) -> object:
    """A state's number, from itself, its words or true and false. Anything else comes back as it is."""
    text = str(given).strip().casefold()
    for code, words in point.states.items() if point else ():
        if isinstance(given, str) and words.casefold() == text:
            return int(code)
    if text in TRUTHS:
        return int(TRUTHS[text])
    try:
        return int(text.removesuffix(".0"), 16 if text.startswith("0x") else 10)
    except ValueError:
        return given


def _merge(importing: Importing, given: list[AlarmRule], stored: list[AlarmRule]) -> list[AlarmRule]:
    """Updates and deletes, and gives those to add."""
    for names in _LIKENESS:
        for rule in list(given):
            like = (old for old in stored if all(getattr(old, name) == getattr(rule, name) for name in names))
            match = next(like, None)
            if match:
                before = snapshot(match)
                for name in _FIELDS:
                    setattr(match, name, getattr(rule, name))
                importing.save(match, before)
                stored.remove(match)
                given.remove(rule)
    for rule in stored:
        importing.count(rule, "deleted")
        rule.delete()
    return given


def dump_rules(site: Site) -> dict[int, list[dict[str, Any]]]:
    rules = defaultdict(list)
    linked = [f"{link}__device__site" for link in LINKS]
    for rule in AlarmRule.objects.filter(point__device__site=site).select_related(*linked):
        links = {link: getattr(rule, link).ref for link in LINKS if getattr(rule, link)}
        keys = [key for key in KEYS if key != "window" or rule.kind == Kind.RATE]
        rules[rule.point_id].append({**dump(rule, keys), **links})
    return rules
