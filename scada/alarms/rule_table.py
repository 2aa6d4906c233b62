"""The alarm rules as one array, so that an evaluator is made from them without a walk through each."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import orjson
from django.db import connection
from numpy.typing import NDArray

from scada.alarms.models import AlarmRule, Kind
from scada.bus.readings import Rows
from scada.plant.pointrows import in_pieces

Places = NDArray[np.intp]

KIND_NUMBERS = {kind: number for number, kind in enumerate(Kind.values)}
RULE_ROW = np.dtype(
    [
        ("id", np.int64),
        ("kind", np.int64),
        # Id 0 is no point.
        ("point", np.intp),
        ("other", np.intp),
        ("suppressor", np.intp),
        ("suppress_value", np.float64),
        # A low limit is a high limit on the negated value.
        ("sign", np.float64),
        ("raise_above", np.float64),
        ("hold_above", np.float64),
        ("lists_codes", np.bool_),
        # In ms.
        ("on_delay", np.float64),
        ("off_delay", np.float64),
        ("window", np.float64),
    ],
    align=True,
)
_FINGERPRINT = np.dtype([("id", np.int64), ("hash", np.int64)])
_TABLE = AlarmRule._meta.db_table


def in_common(mine: NDArray[Any], theirs: NDArray[Any]) -> tuple[Places, Places]:
    """Where the ids that both have lie in each."""
    if np.array_equal(mine, theirs):
        return np.arange(len(mine)), np.arange(len(mine))
    _, my_places, their_places = np.intersect1d(mine, theirs, assume_unique=True, return_indices=True)
    return my_places, their_places


def rows_of(rules: Iterable[AlarmRule]) -> Rows:
    return np.array([_row(rule) for rule in rules], RULE_ROW)


def _row(rule: AlarmRule) -> tuple[Any, ...]:
    sign = -1.0 if rule.kind in (Kind.LOW, Kind.LOW_LOW) else 1.0
    raise_above = (rule.limit or 0) * sign
    hold_above = raise_above
    if rule.deadband:
        # Rounded, so that 10.5 - 0.3 is the 10.2 that a device would give.
        hold_above = float(f"{raise_above - rule.deadband:.15g}")
    return (
        rule.pk or 0,
        KIND_NUMBERS[rule.kind],
        rule.point_id or 0,
        rule.other_point_id or 0,
        rule.suppress_point_id or 0,
        rule.suppress_value,
        sign,
        raise_above,
        hold_above,
        bool(rule.values),
        rule.on_delay * 1000,
        rule.off_delay * 1000,
        rule.window * 1000,
    )


class RuleTable:
    """Rules in the order of their ids. It never changes, and shares unchanged rules with the table before it."""

    def __init__(
        self, rules: Sequence[AlarmRule], rows: Rows | None = None, hashes: NDArray[Any] | None = None
    ) -> None:
        self.rules = rules
        self.rows = rows_of(rules) if rows is None else rows
        self._hashes = np.zeros(len(rules), np.int64) if hashes is None else hashes

    def reread(self) -> "RuleTable":
        """The rules as they are stored now. Only those that differ from this table's are loaded."""
        stored = _fingerprints()
        ids = stored["id"].tolist()
        kept, earlier = self._same_as(stored["id"], stored["hash"])
        fresh = np.delete(np.arange(len(stored)), kept)
        by_id = {rule.pk: rule for rule in self.rules}
        for piece in in_pieces(set(stored["id"][fresh].tolist())):
            by_id.update(AlarmRule.objects.in_bulk(piece))
        rules = [by_id[rule_id] for rule_id in ids]
        rows = np.zeros(len(rules), RULE_ROW)
        rows[kept] = self.rows[earlier]
        rows[fresh] = rows_of(rules[place] for place in fresh.tolist())
        return RuleTable(rules, rows, stored["hash"])

    def changed_since(self, earlier: "RuleTable") -> set[int]:
        """The ids of the rules that were added, edited or deleted."""
        if earlier is self:
            return set()
        mine, theirs = earlier._same_as(self.rows["id"], self._hashes)
        return {*np.delete(self.rows["id"], mine).tolist(), *np.delete(earlier.rows["id"], theirs).tolist()}

    def _same_as(self, ids: NDArray[Any], hashes: NDArray[Any]) -> tuple[Places, Places]:
        """Where the rules that are alike lie among those given, and in this table."""
        given, mine = in_common(ids, self.rows["id"])
        alike = hashes[given] == self._hashes[mine]
        return given[alike], mine[alike]

    @cached_property
    def by_point(self) -> dict[int, list[AlarmRule]]:
        by_point: dict[int, list[AlarmRule]] = defaultdict(list)
        for rule in self.rules:
            by_point[rule.point_id].append(rule)
        return by_point

    @cached_property
    def point_ids(self) -> Places:
        """Of every point that some rule depends on, in order."""
        ids = np.unique(np.concatenate([self.rows[name] for name in ("point", "other", "suppressor")]))
        return np.asarray(ids[ids != 0], np.intp)

    @cached_property
    def codes(self) -> NDArray[np.complex128]:
        """Each listed code as complex(place, code). Those sort as pairs do, so one search finds any of them."""
        listing = np.flatnonzero(self.rows["lists_codes"]).tolist()
        codes = [complex(place, code) for place in listing for code in self.rules[place].values]
        beyond_all = complex(len(self.rules))
        return np.sort(np.array([*codes, beyond_all]))


def count_and_last_id() -> tuple[int, int]:
    """These show rules that came or went with their points, by a bulk query that announced only the points."""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT (SELECT count(*) FROM {_TABLE}), (SELECT coalesce(max(id), 0) FROM {_TABLE})")
        count, last_id = cursor.fetchone()
    return count, last_id


def _fingerprints() -> Rows:
    """Plain SQL, since making a model of each row would cost ten times as much."""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT id, {_TABLE}.* FROM {_TABLE} ORDER BY 1")
        return np.array([(row[0], hash(orjson.dumps(row))) for row in cursor], _FINGERPRINT)
