"""Saving points in bulk, for site files, profiles and point maps."""

from collections.abc import Iterable
from typing import Any

from django.core.exceptions import ValidationError

from protocols.errors import SettingError
from protocols.options import Options
from protocols.registry import driver_for
from scada.plant.models import Device, Point
from scada.plant.options import secret_names, storable
from scada.plant.sitefile.fields import POINT_KEYS, POINT_LINKS, assign, read_states
from scada.plant.sitefile.parts import POINT_PARTS, Importing, snapshot
from scada.plant.sitefile.problems import Entry, Problems, suggest


def read_options(model: type[Options], entry: Entry, stored: dict[str, Any], problems: Problems) -> dict[str, Any]:
    """Exports leave secrets out, so a secret that is not given stays as it was."""
    if entry.partial and "options" not in entry:
        return stored
    given = entry.get("options") or {}
    if not isinstance(given, dict):
        problems.add(entry, "options", "options: Give names and values, as in {name: value}.")
        return stored
    kept = {name: stored[name] for name in secret_names(model) if name in stored} if stored else {}
    try:
        return storable(model, {**kept, **given}) if given or kept else {}
    except SettingError as error:
        problems.add(entry, "options", error.words())
        return stored


def named(entries: Iterable[Entry], problems: Problems, seen: set[str] | None = None) -> dict[str, Entry]:
    found: dict[str, Entry] = {}
    seen = set() if seen is None else seen
    for entry in entries:
        name = "" if entry.get("name") is None else str(entry["name"]).strip()
        if not name:
            problems.add(entry, "name", "'name' is missing.")
        elif name in seen:
            problems.add(entry, "name", f"The name '{name}' is used twice.")
        else:
            seen.add(name)
            found[name] = entry
    return found


class PointWriter:
    """Give it each device's entries, then call `finish`, which needs every point to exist."""

    def __init__(self, importing: Importing) -> None:
        self.importing = importing
        self.entries: dict[int, Entry] = {}
        """By point id."""
        self._pairs: list[tuple[Point, Entry]] = []
        self._before: dict[int, dict[str, Any] | None] = {}
        self._known = {*POINT_KEYS, *POINT_LINKS, *POINT_PARTS, "command", "options", "states", "range"}

    def add(self, device: Device, entries: dict[str, Entry]) -> None:
        stored = {point.name: point for point in device.points.all()}
        commands = dict(device.commands.values_list("name", "pk"))
        options = driver_for(device.port.protocol).point_options if device.port else Options
        problems, pairs = self.importing.problems, []
        for name, entry in entries.items():
            point, known_problems = stored.get(name) or Point(device=device), len(problems)
            if point.pk:
                self._before[point.pk] = snapshot(point)
            problems.refuse_unknown(entry, self._known)
            assign(point, entry, POINT_KEYS, problems)
            point.options = read_options(options, entry, point.options, problems)
            self._assign_compound(point, entry, commands)
            if device.port and not point.address:
                problems.add(entry, "address", "'address' is missing.")
            if len(problems) == known_problems:
                pairs.append((point, entry))
        added = Point.objects.bulk_create([point for point, _ in pairs if not point.pk], batch_size=2000)
        self.importing.changes["point", "added"] += len(added)
        self._pairs += pairs
        self.entries.update((point.pk, entry) for point, entry in pairs)

    def finish(self) -> None:
        for point, entry in self._pairs:
            linked = False
            for link in POINT_LINKS:
                if link in entry or (point.pk in self._before and not entry.partial):
                    setattr(point, f"{link}_id", self.importing.point_id(entry, link, point))
                    linked = True
            if point.pk in self._before:
                self._update(point)
            elif linked:
                Point.objects.filter(pk=point.pk).update(
                    **{f"{link}_id": getattr(point, f"{link}_id") for link in POINT_LINKS}
                )
        for part in POINT_PARTS.values():
            part.load(self.importing, self._pairs)

    def _update(self, point: Point) -> None:
        before = self._before[point.pk] or {}
        if changed := {name: getattr(point, name) for name, old in before.items() if getattr(point, name) != old}:
            Point.objects.filter(pk=point.pk).update(**changed)
            self.importing.changes["point", "updated"] += 1

    def _assign_compound(self, point: Point, entry: Entry, commands: dict[str, int]) -> None:
        problems = self.importing.problems
        if "command" in entry or not entry.partial:
            name = str(entry.get("command") or "")
            point.command_id = commands.get(name)
            if name and name not in commands:
                problems.add(entry, "command", f"The device has no command '{name}'. {suggest(name, commands)}")
        if "states" in entry or not entry.partial:
            try:
                point.states = read_states(entry.get("states"))
            except ValidationError as error:
                problems.add(entry, "states", f"states: {error.messages[0]}")
        if "range" in entry or (point.pk and not entry.partial):
            ends = entry.get("range") or [None, None]
            if isinstance(ends, list) and len(ends) == 2:
                keys = ("range_low", "range_high")
                assign(point, Entry(entry.where("range"), zip(keys, ends, strict=True)), keys, problems)
            else:
                problems.add(entry, "range", "range: Give its two ends, as in [0, 100].")
