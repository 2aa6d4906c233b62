"""Keys of the site file that belong to apps built on the plant. Each registers its own when it is ready."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from django.db.models import Model

from scada.plant.models import Point, Site
from scada.plant.sitefile.problems import Entry, Problems, suggest

M = TypeVar("M", bound=Model)


@dataclass
class Importing:
    """One import in progress, inside its transaction."""

    site: Site
    problems: Problems = field(default_factory=Problems)
    changes: Counter[tuple[str, str]] = field(default_factory=Counter)
    """How many of each noun were added, updated or deleted: ("point", "added")."""
    may_link: Callable[[int], bool] = lambda _: True
    """Whether the importing user may refer to the points of a site, by its id."""
    _points: dict[str, dict[str, int]] = field(default_factory=dict)

    def point_id(self, entry: Entry, key: str, near: Point | None = None) -> int | None:
        """The point that a key refers to: site.device.point, device.point, or a neighbour of `near` by name.

        Call it only once the file's own points are saved.
        """
        if (given := entry.get(key)) in (None, ""):
            return None
        parts = str(given).strip().split(".")
        parts = [self.site.name, near.device.name if near else ""][: max(3 - len(parts), 0)] + parts
        if parts[0] not in self._points:
            rows = Point.objects.filter(device__site__name=parts[0])
            self._points[parts[0]] = {
                f"{parts[0]}.{device}.{name}": pk
                for pk, site_id, device, name in rows.values_list("pk", "device__site_id", "device__name", "name")
                if self.may_link(site_id)
            }
        known, ref = self._points[parts[0]], ".".join(parts)
        if ref not in known:
            nearby = [other for other in known if other.startswith(ref.rpartition(".")[0])][:500]
            hint = suggest(ref, nearby) if known else f"Import site '{parts[0]}' first."
            self.problems.add(entry, key, f"{key}: There is no point '{ref}'. {hint}".rstrip())
        return known.get(ref)

    def save(self, instance: M, before: Mapping[str, Any] | None) -> M:
        """Save a row if it is new, or differs from its `snapshot`."""
        if before is None or before != snapshot(instance):
            self.changes[str(instance._meta.verbose_name), "updated" if instance.pk else "added"] += 1
            instance.save()
        return instance

    def summary(self) -> str:
        counts = sorted((verb, noun, count) for (noun, verb), count in self.changes.items() if count)
        return ", ".join(f"{count:,} {noun}{'s' * (count != 1)} {verb}" for verb, noun, count in counts) or "no changes"


def snapshot(instance: Model) -> dict[str, Any] | None:
    return (
        {each.attname: getattr(instance, each.attname) for each in instance._meta.concrete_fields}
        if instance.pk
        else None
    )


@dataclass(frozen=True)
class SitePart:
    """A top-level key. `load` gets the whole document, after all points are saved."""

    load: Callable[[Importing, Entry], None]
    dump: Callable[[Site], Any]


@dataclass(frozen=True)
class PointPart:
    """A key of a point. `load` gets every imported point with its entry; `dump` gives the key's value by point id."""

    load: Callable[[Importing, Sequence[tuple[Point, Entry]]], None]
    dump: Callable[[Site], Mapping[int, Any]]


SITE_PARTS: dict[str, SitePart] = {}
POINT_PARTS: dict[str, PointPart] = {}
