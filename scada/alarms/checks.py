"""Whether each rule suits its points. It runs with the site's other checks, after any import or edit."""

from collections.abc import Iterable, Iterator

from django.db.models import Q

from protocols.values import DataType
from scada.alarms.models import AlarmRule, Kind
from scada.plant.catalog import Catalog, PointInfo, SiteInfo
from scada.plant.checks import Finding
from scada.plant.pointrows import in_pieces
from scada.plant.scope import Scope


def check_rules(plant: Catalog, site: SiteInfo) -> Iterator[Finding]:
    yield from _check(plant, AlarmRule.objects.filter(point__device__site_id=site.id))


def check_edited_rules(plant: Catalog, site: SiteInfo, scope: Scope) -> Iterator[Finding]:
    rules: dict[int, AlarmRule] = {}
    for piece in in_pieces(scope.points):
        using = Q(point_id__in=piece) | Q(other_point_id__in=piece) | Q(suppress_point_id__in=piece)
        rules.update((rule.pk, rule) for rule in AlarmRule.objects.filter(using))
    yield from (finding for finding in _check(plant, rules.values()) if finding.subject.site.id == site.id)


def _check(plant: Catalog, rules: Iterable[AlarmRule]) -> Iterator[Finding]:
    for rule in rules:
        point = plant.points.get(rule.point_id)
        if point and not point.problem:
            for cause in _misfits(plant, point, rule):
                yield Finding(point, "alarms", cause)


def _misfits(plant: Catalog, point: PointInfo, rule: AlarmRule) -> Iterator[str]:
    if point.location.timed:
        yield "A raise/lower output has no value, so it can have no alarm."
    elif point.type is DataType.STRING and rule.kind != Kind.QUALITY:
        yield f"Its value is text, so it can have a quality alarm but not a {rule.kind} alarm."
    elif point.type is DataType.BOOL and not set(rule.values) <= {0, 1}:
        yield "It is either on or off, so its alarm's values can only be 0 and 1."
    for point_id in (rule.other_point_id, rule.suppress_point_id):
        other = plant.find_point(point_id)
        if other and (other.type is DataType.STRING or other.location.timed):
            yield f"Its {rule.kind} alarm cannot use {other.ref}, which has no number for a value."
