"""The references that one client has asked for, followed through edits of the plant and of the client's roles."""

from collections.abc import Collection, Iterable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from scada.accounts.access import Access, Role
from scada.bus.table import LiveTable
from scada.errors import Invalid
from scada.hmi.live.subscription import Subscription
from scada.plant.catalog import Catalog, PointInfo
from scada.queries.points import about

MAX_POINTS = 20_000
DEFAULT_REFRESH_MS = 10_000

_changed_points: WeakKeyDictionary[Catalog, WeakKeyDictionary[Catalog, NDArray[np.int64]]] = WeakKeyDictionary()


def _changed_between(earlier: Catalog, later: Catalog) -> NDArray[np.int64]:
    """The ids of the points that differ, worked out once for all clients."""
    since_earlier = _changed_points.setdefault(earlier, WeakKeyDictionary())
    if later not in since_earlier:
        since_earlier[later] = np.fromiter(later.changed_since(earlier).points, np.int64)
    return since_earlier[later]


def _find(plant: Catalog, access: Access, ref: str) -> PointInfo | None:
    point = plant.points_by_ref.get(ref)
    if point and access.may(Role.VIEWER, point.site.id):
        return point
    return None


def _description(point: PointInfo | None) -> dict[str, Any] | None:
    return about(point) if point else None


class Interest:
    def __init__(self, plant: Catalog, access: Access) -> None:
        self.subscription = Subscription(refresh_ms=DEFAULT_REFRESH_MS)
        self.missing: set[str] = set()
        """References that name no point which the client may see. They are followed in case one comes to."""
        self._refs: set[str] = set()
        self._undescribed: set[str] = set()
        """References whose descriptions go with the next values."""
        self._plant = plant
        self._access = access

    def add(self, refs: Collection[str], *, describe: bool) -> None:
        """Raises `Invalid`."""
        if len(self._refs) + sum(ref not in self._refs for ref in refs) > MAX_POINTS:
            raise Invalid(f"One socket may subscribe to {MAX_POINTS:,} points. Open another for more.")
        self._refs.update(refs)
        self._look_up(refs)
        if describe:
            self._undescribed.update(refs)

    def remove(self, refs: Collection[str]) -> None:
        self._refs.difference_update(refs)
        self.missing.difference_update(refs)
        self._undescribed.difference_update(refs)
        self.subscription.remove(refs)

    def follow(self, plant: Catalog, access: Access) -> bool:
        """True if that changes what any reference means. After an edit, only the points that it touched are read."""
        if plant is self._plant and access is self._access:
            return False
        suspects: Iterable[str]
        if access != self._access:
            suspects = self._refs
        elif plant is not self._plant and self._refs:
            suspects = [*self.subscription.refs_of(_changed_between(self._plant, plant)), *self.missing]
        else:
            suspects = ()
        edited = [
            ref
            for ref in suspects
            if _description(_find(self._plant, self._access, ref)) != _description(_find(plant, access, ref))
        ]
        self._plant = plant
        self._access = access
        self._look_up(edited)
        self._undescribed.update(edited)
        return bool(edited)

    def news(self, table: LiveTable, now: int, fresh: NDArray[np.bool_] | None = None) -> dict[str, Any] | None:
        """The body of a `values` message. A new description and its first value always come in the same one."""
        if not self._refs:
            return None
        if not self._undescribed:
            return self.subscription.changes(table, now, fresh)
        body = self.subscription.changes(table, now) or {"values": {}}
        body["points"] = {ref: _description(_find(self._plant, self._access, ref)) for ref in self._undescribed}
        for ref in self._undescribed & self.missing:
            body["values"][ref] = [None, "unknown", None]
        self._undescribed.clear()
        return body

    def _look_up(self, refs: Iterable[str]) -> None:
        found = []
        gone = []
        for ref in refs:
            point = _find(self._plant, self._access, ref)
            if point:
                found.append(point)
                self.missing.discard(ref)
            else:
                gone.append(ref)
                self.missing.add(ref)
        self.subscription.remove(gone)
        self.subscription.put(found)
