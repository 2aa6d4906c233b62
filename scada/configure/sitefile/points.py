"""Saving points in bulk, for site files, profiles and point maps."""

import re
from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any, TypeVar

from django.core.exceptions import ValidationError

from protocols.errors import SettingError
from protocols.options import Options
from protocols.registry import driver_for
from scada.configure.sitefile.bulk import blank_points, insert_points, update_points
from scada.configure.sitefile.fields import POINT_KEYS, POINT_LINKS, assign, read_states
from scada.configure.sitefile.parts import POINT_PARTS, Importing, snapshot
from scada.configure.sitefile.problems import Entry, Problems, suggest
from scada.plant.models import Device, Point
from scada.plant.models.fields import Named
from scada.plant.options import secret_names, storable
from scada.tables.progress import counted

RENAMED = "renamed_from"

N = TypeVar("N", bound=Named)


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
        add_setting_problem(error, given if isinstance(given, Entry) else Entry(entry.where("options")), problems)
        return stored


def add_setting_problem(error: SettingError, settings: Entry, problems: Problems) -> None:
    """The message begins with a setting's name, which gives its line."""
    problems.add(
        settings,
        re.split(r"[:.']", error.message.removeprefix("Unknown option '"))[0],
        error.describe().replace("?.", "?"),
    )


def named(entries: Iterable[Entry], problems: Problems, seen: set[str] | None = None) -> dict[str, Entry]:
    found: dict[str, Entry] = {}
    seen = set() if seen is None else seen
    for entry in entries:
        name = entry.text("name")
        if not name:
            problems.add(entry, "name", "'name' is missing.")
        elif name in seen:
            problems.add(entry, "name", f"The name '{name}' is used twice.")
        else:
            seen.add(name)
            found[name] = entry
    return found


def stored_as(stored: Mapping[str, N], entry: Entry, listed: Container[str], problems: Problems) -> N | None:
    """The row that an entry updates: the one of its name, or the one that it is `renamed_from`."""
    name = entry.text("name")
    former = entry.text(RENAMED)
    if name in stored and former in stored and former not in listed:
        problems.add(entry, RENAMED, f"'{former}' cannot be renamed, because there is a '{name}' already.")
    return stored.get(name) or stored.get(former)


class PointWriter:
    """Give it each device's entries, then call `finish`, which needs every point to exist.

    A point with a mistake is saved all the same, so that what refers to it is checked too. The import then fails.
    """

    def __init__(self, importing: Importing) -> None:
        self.importing = importing
        self.entries: dict[int, Entry] = {}
        """By point id."""
        self.faulty: set[int] = set()
        self._pairs: list[tuple[Point, Entry]] = []
        self._before: dict[int, dict[str, Any] | None] = {}
        self._known = {*POINT_KEYS, *POINT_LINKS, *POINT_PARTS, RENAMED, "command", "options", "states", "range"}

    def add(self, device: Device, entries: dict[str, Entry]) -> None:
        importing = self.importing
        problems = self.importing.problems
        found = self._match(device, entries)
        commands = dict(device.commands.values_list("name", "pk"))
        options = driver_for(device.port.protocol).point_options if device.port else Options
        pairs = []
        faulty = []
        blanks = blank_points(device)
        for name, entry in counted(entries.items(), "Checking points", len(entries), importing.progress):
            point = found.get(name) or next(blanks)
            known_problems = len(problems)
            whole = point.pk and not entry.partial
            problems.refuse_unknown(entry, self._known)
            assign(point, entry, POINT_KEYS if whole else [key for key in POINT_KEYS if key in entry], problems)
            point.options = read_options(options, entry, point.options, problems)
            self._assign_compound(point, entry, commands)
            if device.port and not point.address and entry.get("address") in (None, ""):
                problems.add(entry, "address", "'address' is missing.")
            if point.name != name:
                continue
            pairs.append(
                (point, entry.over(dict.fromkeys(POINT_PARTS)) if whole and importing.delete_missing else entry)
            )
            if len(problems) > known_problems:
                faulty.append(point)
            if point.pk and (self._before[point.pk] or {})["name"] != name:
                update_points([(point, ("name",))])  # At once, since links are looked up by name.
        added = [point for point, _ in pairs if not point.pk]
        insert_points(device, added, importing.progress)
        for point in added:
            importing.count(point, "added")
        self._pairs += pairs
        self.faulty.update(point.pk for point in faulty)
        self.entries.update((point.pk, entry) for point, entry in pairs)
        importing.kept[Point].update(point.pk for point, _ in pairs)

    def _match(self, device: Device, entries: dict[str, Entry]) -> dict[str, Point]:
        """The stored point that each entry updates."""
        left = {point.name: point for point in device.points.all()}
        found: dict[str, Point] = {}
        # Renames go first, since a former name may be used again for a new point.
        for name, entry in sorted(entries.items(), key=lambda item: not item[1].get(RENAMED)):
            if point := stored_as(left, entry, entries, self.importing.problems):
                found[name] = left.pop(point.name)
        if self.importing.delete_missing:
            # Deleting a point to add one at its address would lose its history for the sake of a new name.
            by_address = {point.address: point for point in left.values() if point.address}
            for name, entry in entries.items():
                if name not in found and entry.text("address") in by_address:
                    found[name] = by_address.pop(entry.text("address"))
        self._before.update((point.pk, snapshot(point)) for point in found.values())
        return found

    def finish(self, load_parts: Callable[[], None] = lambda: None) -> None:
        """`load_parts` needs the points saved, but may make more, such as a panel's keys, for them to link to."""
        importing = self.importing
        updates = []
        waiting = []
        for point, entry in self._pairs:
            before = self._before.get(point.pk)
            links = [link for link in POINT_LINKS if link in entry or (before and not entry.partial)]
            for link in links:
                if entry.get(link) and not importing.has_point(entry, link, point):
                    waiting.append((point, entry, link))
                else:
                    setattr(point, f"{link}_id", importing.point_id(entry, link, point))
            if not before:
                changed = tuple(f"{link}_id" for link in links if entry[link])
            elif changed := tuple(name for name, old in before.items() if getattr(point, name) != old):
                self.importing.count(point, "updated", before)
            if changed:
                updates.append((point, changed))
        update_points(updates)
        load_parts()
        for point, entry, link in waiting:
            before = snapshot(point)
            setattr(point, f"{link}_id", importing.point_id(entry, link, point))
            update_points([(point, (f"{link}_id",))])
            if point.pk in self._before and before != snapshot(point):
                importing.count(point, "updated", before)
        for part in POINT_PARTS.values():
            part.load(self.importing, self._pairs)

    def _assign_compound(self, point: Point, entry: Entry, commands: dict[str, int]) -> None:
        problems = self.importing.problems
        if "command" in entry or not entry.partial:
            name = entry.text("command")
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
