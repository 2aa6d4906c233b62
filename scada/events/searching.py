"""Searching the journal and the alarm history, newest first, at a cost that follows what is found.

There are two ways to fill a page. Walking back through time and testing each row is quick when matches are many, and
reads the whole table when they are few. Taking every match from an index and sorting them is the opposite. SQLite has
no statistics to choose by, so each index that could serve is asked for up to `FEW` rows. The one with the fewest is
used, and if none has so few, the search walks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from django.core.exceptions import EmptyResultSet, FullResultSet
from django.db import connection
from django.db.models import Model, Q, QuerySet
from django.db.models.functions import Left

from scada.events.textindex import SHORTEST_WORD, TextIndex

Row = TypeVar("Row", bound=Model)

FEW = 50_000
MAX_WORDS = 10


@dataclass(frozen=True, slots=True)
class Page(Generic[Row]):
    rows: list[Row]
    count: int
    """How many match in all."""
    exact: bool
    """False if counting stopped early, so that more than `count` match."""


@dataclass(frozen=True, slots=True)
class _Route:
    """A way to the rows that match, in SQL."""

    source: str
    """Follows FROM, and gives whole rows."""
    condition: str = ""
    values: Sequence[Any] = ()
    index_alone: str = ""
    """Follows FROM, where rows are only counted."""
    answers_all: bool = False
    """Its condition is the whole search."""

    def count(self, at_most: int | None) -> int:
        return _count(self.index_alone or self.source, self.condition, self.values, at_most)


def under(rows: QuerySet[Row], ref: str) -> QuerySet[Row]:
    """Those at or under a site, port, device or point."""
    if not ref:
        return rows
    # Not startswith, which on SQLite would not tell the sites "Gas" and "gas" apart.
    found: QuerySet[Row] = rows.alias(parent=Left("ref", len(ref) + 1)).filter(Q(ref=ref) | Q(parent=f"{ref}."))
    return found


def containing(rows: QuerySet[Row], columns: Sequence[str], text: str) -> QuerySet[Row]:
    """Those that have each word in one of the columns, in either case."""
    for word in text.split()[:MAX_WORDS]:
        anywhere = {f"{column}__icontains": word for column in columns}
        rows = rows.filter(Q(**anywhere, _connector=Q.OR))
    return rows


class Search(Generic[Row]):
    """`rows` has every other filter. Its table has the columns `id`, `time` and `ref`, and the index TABLE_ref."""

    def __init__(self, rows: QuerySet[Row], index: TextIndex, ref: str = "", text: str = "") -> None:
        self.rows = containing(under(rows, ref), index.columns, text)
        """All that match, for a reader that will go through them all."""
        self._table = index.table
        self._index = index
        self._ref = ref
        self._words = text.split()[:MAX_WORDS]
        self._filtered = bool(rows.query.where)

    def page(self, offset: int, limit: int, count_to: int | None = None) -> Page[Row]:
        """Counting stops at `count_to`, or at the end of the page if that is further."""
        try:
            condition, values = self.rows.query.get_compiler(connection=connection).compile(self.rows.query.where)
        except FullResultSet:
            condition = ""
            values = []
        except EmptyResultSet:
            return Page([], 0, exact=True)
        indexed = self._indexed_routes()
        route = self._narrowest(indexed)
        condition = " AND ".join(filter(None, [route.condition, condition]))
        values = [*route.values, *values]
        ids = self._newest(route.source, condition, values, offset, limit)
        by_id = self.rows.model._default_manager.in_bulk(ids)
        rows = [by_id[each] for each in ids if each in by_id]
        if len(ids) < limit and (ids or not offset):
            return Page(rows, offset + len(ids), exact=True)
        at_most = None if count_to is None else max(count_to, offset + limit) + 1
        if indexed and indexed[0].answers_all:
            count = indexed[0].count(at_most)
        else:
            count = _count(route.source, condition, values, at_most)
        if count == at_most:
            return Page(rows, count - 1, exact=False)
        return Page(rows, count, exact=True)

    def _newest(self, source: str, condition: str, values: list[Any], offset: int, limit: int) -> list[int]:
        table = self._table
        order = f"{table}.time DESC, {table}.id DESC"
        with connection.cursor() as cursor:
            cursor.execute(
                f"SELECT {table}.id FROM {_where(source, condition)} ORDER BY {order} LIMIT %s OFFSET %s",
                [*values, limit, offset],
            )
            return [each for (each,) in cursor.fetchall()]

    def _narrowest(self, indexed: list[_Route]) -> _Route:
        narrowest = _Route(self._table)
        fewest = FEW
        for route in indexed:
            count = route.count(fewest)
            if count < fewest:
                narrowest = route
                fewest = count
        return narrowest

    def _indexed_routes(self) -> list[_Route]:
        routes = []
        if self._ref:
            routes.append(self._by_ref(answers_all=not (self._filtered or self._words)))
        words = [word for word in self._words if len(word) >= SHORTEST_WORD]
        if words and self._index.exists():
            routes.append(self._by_words(words, answers_all=words == self._words and not (self._filtered or self._ref)))
        return routes

    def _by_ref(self, *, answers_all: bool) -> _Route:
        table = self._table
        ref = self._ref
        if connection.vendor == "postgresql":
            values = [ref, f"{connection.ops.prep_for_like_query(ref)}.%"]
            return _Route(table, "(ref = %s OR ref LIKE %s)", values, answers_all=answers_all)
        # The slash is the character after the full stop. The plus signs keep the last two terms to being a filter.
        condition = "ref >= %s AND ref < %s AND (+ref = %s OR +ref >= %s)"
        values = [ref, f"{ref}/", ref, f"{ref}."]
        return _Route(f"{table} INDEXED BY {table}_ref", condition, values, answers_all=answers_all)

    def _by_words(self, words: list[str], *, answers_all: bool) -> _Route:
        table = self._table
        if connection.vendor == "postgresql":
            condition = " AND ".join([f"{self._index.folded(table)} LIKE upper(%s)"] * len(words))
            patterns = [f"%{connection.ops.prep_for_like_query(word)}%" for word in words]
            return _Route(table, condition, patterns, answers_all=answers_all)
        index = self._index.name
        phrases = " ".join('"' + word.replace('"', '""') + '"' for word in words)
        # SQLite never reorders a CROSS JOIN.
        source = f"{index} CROSS JOIN {table} ON {table}.id = {index}.rowid"
        return _Route(source, f"{index} MATCH upper(%s)", [phrases], index, answers_all)


def _where(source: str, condition: str) -> str:
    return f"{source} WHERE {condition}" if condition else source


def _count(source: str, condition: str, values: Sequence[Any], at_most: int | None) -> int:
    rows = _where(source, condition)
    if at_most is not None:
        rows = f"(SELECT 1 FROM {rows} LIMIT {at_most:d}) AS counted"
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT COUNT(*) FROM {rows}", list(values))
        return int(cursor.fetchone()[0])
