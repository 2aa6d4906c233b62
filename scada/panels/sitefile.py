"""The `panels` key of a site file. A panel that is listed ends up with just the screens and keys listed."""

from collections.abc import Iterable
from typing import Any, TypeVar

from django.db.models import Model

from scada.configure.sitefile.fields import assign, dump
from scada.configure.sitefile.parts import Importing, snapshot
from scada.configure.sitefile.problems import Entry, suggest
from scada.configure.sitefile.pruning import prune
from scada.panels.builder import MAX_NAME, Builder, Draft, find_named, is_real_panel, no_such_point
from scada.panels.cache import stored_drafts
from scada.panels.fields import spelling
from scada.panels.markup import split_lines
from scada.panels.models import Action, Key, Panel, Screen
from scada.panels.persistence import keep_own_points, tie_shown_points
from scada.plant.catalog import Catalog, DeviceInfo, catalog
from scada.plant.models import Site

PANEL_KEYS = ("name", "label", "rows", "columns", "look", "trigger_screen")
SCREEN_KEYS = ("number", "label")
KEY_KEYS = ("number", "label", "action", "screen", "command", "value", "duration_ms", "confirm", "led_value")

Row = TypeVar("Row", Screen, Key)


def load(importing: Importing, document: Entry) -> None:
    plant = catalog()
    problems = importing.problems
    readers: dict[str, _PanelReader] = {}
    for entry in problems.entries(document, "panels"):
        name = entry.text("name")
        if name in readers:
            problems.add(entry, "name", f"Panel '{name}' is listed twice.")
            continue
        reader = _PanelReader(importing, entry, plant)
        if reader.save():
            readers[name] = reader
    if importing.delete_missing:
        prune(importing, Panel.objects.filter(site=importing.site))
    plant = catalog()  # Now with the panels' own points, which their lines may show.
    for reader in readers.values():
        reader.check(plant)


class _PanelReader:
    def __init__(self, importing: Importing, entry: Entry, plant: Catalog) -> None:
        self._importing = importing
        self._problems = importing.problems
        self._entry = entry
        self._plant = plant
        site = importing.site
        self._panel = Panel.objects.filter(site=site, name=entry.text("name")).first() or Panel(site=site)
        self._entries: dict[int, Entry] = {id(self._panel): entry}
        self._near: DeviceInfo | None = None
        self._screens: list[Screen] = []
        self._keys: list[Key] = []

    def save(self) -> bool:
        """False if its own settings are unusable."""
        panel = self._panel
        entry = self._entry
        problems = self._problems
        before = snapshot(panel)
        known_problems = len(problems)
        assign(panel, entry, PANEL_KEYS, problems)
        self._near = self._device(entry)
        if len(problems) > known_problems:
            return False
        problems.refuse_unknown(entry, {*PANEL_KEYS, "device", "trigger", "screens", "keys"})
        panel.device_id = self._near.id if self._near else None
        panel.trigger_id = self._point_id(entry, "trigger")
        self._importing.save(panel, before)
        self._screens = self._save_rows(Screen, "screens", panel.screens.all())
        self._keys = self._save_rows(Key, "keys", panel.keys.all())
        if not is_real_panel(self._near) and len(panel.name) <= MAX_NAME:
            keep_own_points(panel)
        return True

    def check(self, plant: Catalog) -> None:
        built = Builder(Draft(self._panel, self._screens, self._keys), plant)
        for mistake in built.mistakes:
            self._problems.add(self._entries[id(mistake.row)], mistake.setting, f"{self._panel.name}: {mistake}")
        tie_shown_points(self._panel, built.shown)

    def _save_rows(self, model: type[Row], key: str, rows: Iterable[Row]) -> list[Row]:
        stored = {row.number: row for row in rows}
        problems = self._problems
        listed: dict[int, Row] = {}
        number = 0
        for entry in problems.entries(self._entry, key):
            given = str(entry.get("number", number + 1) or 0)
            if model is Key:
                given = given.upper().removeprefix("F")
            entry["number"] = given
            row = model(panel=self._panel)
            known_problems = len(problems)
            if isinstance(row, Screen):
                self._read_screen(row, entry)
            else:
                self._read_key(row, entry)
            number = row.number or number + 1
            if len(problems) > known_problems:
                continue
            if number in listed:
                problems.add(entry, "number", f"Two {key} have the number {number}.")
                continue
            earlier = stored.pop(number, None)
            row.pk = earlier.pk if earlier else None
            listed[number] = self._importing.save(row, snapshot(earlier or row))
            self._entries[id(row)] = entry
        for row in stored.values():
            self._importing.count(row, "deleted")
            row.delete()
        return list(listed.values())

    def _read_screen(self, screen: Screen, entry: Entry) -> None:
        self._problems.refuse_unknown(entry, {*SCREEN_KEYS, "lines"})
        assign(screen, entry, SCREEN_KEYS, self._problems)
        given = entry.get("lines")
        lines = given if isinstance(given, list) else [given]
        if not all(isinstance(line, str | None) and "\0" not in (line or "") for line in lines):
            self._problems.add(entry, "lines", 'lines: Give a list of lines, each in quotes: ["FLOW {flow 6.1}"].')
        else:
            screen.lines = "\n".join(split_lines("\n".join(str(line or "") for line in lines)))

    def _read_key(self, key: Key, entry: Entry) -> None:
        self._problems.refuse_unknown(entry, {*KEY_KEYS, "point", "device", "led"})
        if "action" not in entry:
            implied = (action for action in (Action.SCREEN, Action.COMMAND) if action.value in entry)
            entry["action"] = next(implied, Action.NONE).value
        assign(key, entry, KEY_KEYS, self._problems)
        device = self._device(entry)
        key.device_id = device.id if device else None
        key.point_id = self._point_id(entry, "point")
        key.led_id = self._point_id(entry, "led")

    def _device(self, entry: Entry) -> DeviceInfo | None:
        name = entry.text("device")
        if not name:
            return None
        site = self._plant.sites[self._importing.site.pk]
        devices = {device.name: device for device in site.devices}
        device = devices.get(name.removeprefix(f"{site.name}."))
        if device is None:
            hint = suggest(name, devices)
            self._problems.add(entry, "device", f"device: This site has no device '{name}'. {hint}".rstrip())
        return device

    def _point_id(self, entry: Entry, key: str) -> int | None:
        name = entry.text(key)
        if not name:
            return None
        site = self._importing.site.name
        point = find_named(self._plant, site, self._near, name)
        if point:
            return point.id
        self._problems.add(entry, key, f"{key}: {no_such_point(self._plant, site, self._near, name)}")
        return None


def dump_panels(site: Site) -> list[dict[str, Any]]:
    plant = catalog()
    return [_dump_panel(draft, plant) for draft in stored_drafts(plant, site=site)]


def _dump_panel(draft: Draft, plant: Catalog) -> dict[str, Any]:
    near = plant.find_device(draft.panel.device_id)

    def links(row: Model, *names: str) -> dict[str, str]:
        found = {}
        for name in names:
            linked_id = row.serializable_value(name)
            if not linked_id:
                continue
            if name == "device":
                found[name] = plant.devices[linked_id].name
            else:
                found[name] = spelling(plant.points[linked_id], near)
        return found

    return {
        **dump(draft.panel, PANEL_KEYS),
        **links(draft.panel, "device", "trigger"),
        "screens": [{**dump(screen, SCREEN_KEYS), "lines": split_lines(screen.lines)} for screen in draft.screens],
        "keys": [{**dump(key, KEY_KEYS), **links(key, "point", "device", "led")} for key in draft.keys],
    }
