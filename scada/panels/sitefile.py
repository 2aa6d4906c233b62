"""The `panels` key of a site file. A panel that is listed ends up with just the screens and keys listed."""

from collections.abc import Iterable
from typing import Any, TypeVar

from django.db.models import Model

from scada.panels.building import MAX_NAME, Builder, Draft, find_named, is_real_panel, no_such_point
from scada.panels.fields import spelling
from scada.panels.library import stored_drafts
from scada.panels.markup import split_lines
from scada.panels.models import Action, Key, Panel, Screen
from scada.panels.storing import keep_own_points, tie_shown_points
from scada.plant.catalog import Catalog, DeviceInfo, catalog
from scada.plant.models import Site
from scada.plant.sitefile.fields import assign, dump
from scada.plant.sitefile.parts import Importing, snapshot
from scada.plant.sitefile.problems import Entry, suggest
from scada.plant.sitefile.pruning import prune

PANEL_KEYS = ("name", "label", "rows", "columns", "look", "trigger_screen")
SCREEN_KEYS = ("number", "label")
KEY_KEYS = ("number", "label", "action", "screen", "command", "value", "duration_ms", "confirm", "led_value")

Row = TypeVar("Row", Screen, Key)


def load(importing: Importing, document: Entry) -> None:
    plant, problems = catalog(), importing.problems
    readers: dict[str, _PanelReader] = {}
    for entry in problems.entries(document, "panels"):
        if (name := entry.text("name")) in readers:
            problems.add(entry, "name", f"Panel '{name}' is listed twice.")
        elif (reader := _PanelReader(importing, entry, plant)).save():
            readers[name] = reader
    if importing.delete_missing:
        prune(importing, Panel.objects.filter(site=importing.site))
    plant = catalog()  # Now with the panels' own points, which their lines may show.
    for reader in readers.values():
        reader.check(plant)


class _PanelReader:
    def __init__(self, importing: Importing, entry: Entry, plant: Catalog) -> None:
        self._importing, self._problems, self._entry, self._plant = importing, importing.problems, entry, plant
        site = importing.site
        self._panel = Panel.objects.filter(site=site, name=entry.text("name")).first() or Panel(site=site)
        self._entries: dict[int, Entry] = {id(self._panel): entry}
        self._near: DeviceInfo | None = None
        self._screens: list[Screen] = []
        self._keys: list[Key] = []

    def save(self) -> bool:
        """False if its own settings are unusable."""
        panel, entry, problems = self._panel, self._entry, self._problems
        before, known_problems = snapshot(panel), len(problems)
        assign(panel, entry, PANEL_KEYS, problems)
        self._near = self._device(entry)
        if len(problems) > known_problems:
            return False
        problems.refuse_unknown(entry, {*PANEL_KEYS, "device", "trigger", "screens", "keys"})
        panel.device_id, panel.trigger_id = self._near.id if self._near else None, self._point_id(entry, "trigger")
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
        stored, problems = {row.number: row for row in rows}, self._problems
        listed: dict[int, Row] = {}
        number = 0
        for entry in problems.entries(self._entry, key):
            given = str(entry.get("number") or (number + 1 if "number" not in entry else 0))
            entry["number"] = given.upper().removeprefix("F") if model is Key else given
            row, known_problems = model(panel=self._panel), len(problems)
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
            listed[number], self._entries[id(row)] = self._importing.save(row, snapshot(earlier or row)), entry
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
        key.point_id, key.led_id = self._point_id(entry, "point"), self._point_id(entry, "led")

    def _device(self, entry: Entry) -> DeviceInfo | None:
        if not (name := entry.text("device")):
            return None
        site = self._plant.sites[self._importing.site.pk]
        devices = {device.name: device for device in site.devices}
        if (device := devices.get(name.removeprefix(f"{site.name}."))) is None:
            hint = suggest(name, devices)
            self._problems.add(entry, "device", f"device: This site has no device '{name}'. {hint}".rstrip())
        return device

    def _point_id(self, entry: Entry, key: str) -> int | None:
        if not (name := entry.text(key)):
            return None
        site = self._importing.site.name
        if point := find_named(self._plant, site, self._near, name):
            return point.id
        self._problems.add(entry, key, f"{key}: {no_such_point(self._plant, site, self._near, name)}")
        return None


def dump_panels(site: Site) -> list[dict[str, Any]]:
    plant = catalog()
    return [_dump_panel(draft, plant) for draft in stored_drafts(plant, site=site)]


def _dump_panel(draft: Draft, plant: Catalog) -> dict[str, Any]:
    near = plant.devices.get(draft.panel.device_id or 0)

    def links(row: Model, *names: str) -> dict[str, str]:
        ids = {name: row.serializable_value(name) for name in names}
        return {
            name: plant.devices[pk].name if name == "device" else spelling(plant.points[pk], near)
            for name, pk in ids.items()
            if pk
        }

    return {
        **dump(draft.panel, PANEL_KEYS),
        **links(draft.panel, "device", "trigger"),
        "screens": [{**dump(screen, SCREEN_KEYS), "lines": split_lines(screen.lines)} for screen in draft.screens],
        "keys": [{**dump(key, KEY_KEYS), **links(key, "point", "device", "led")} for key in draft.keys],
    }
