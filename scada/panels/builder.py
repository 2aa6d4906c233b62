"""From a panel's rows, saved or not, to its layout. Admin, its preview and the site file all check through this."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from protocols.values import DataType
from scada.configure.sitefile.problems import suggest
from scada.panels.fields import clock_field, point_field
from scada.panels.keys import BadKey, lay_out_key, point_at_site
from scada.panels.layout import Field, KeyLayout, Layout, ScreenLayout
from scada.panels.markup import CLOCKS, BadLine, Slot, parse_line, split_lines
from scada.panels.models import MAX_KEYS, Action, Key, Panel, Screen
from scada.plant.catalog import Catalog, DeviceInfo, PointInfo

OWN_PREFIX = "panel_"
MAX_NAME = 64 - len(OWN_PREFIX)


@dataclass(frozen=True, slots=True)
class Draft:
    panel: Panel
    screens: Sequence[Screen]
    keys: Sequence[Key]


@dataclass(frozen=True, slots=True)
class Mistake:
    row: Panel | Screen | Key
    setting: str
    message: str

    def __str__(self) -> str:
        if isinstance(self.row, Panel):
            return self.message
        if isinstance(self.row, Screen):
            return f"Screen {self.row.number}: {self.message}"
        return f"Key F{self.row.number}: {self.message}"


def is_real_panel(device: DeviceInfo | None) -> bool:
    return device is not None and any(point.location.panel_part for point in device.points)


def find_named(plant: Catalog, site: str, near: DeviceInfo | None, name: str) -> PointInfo | None:
    """site.device.point, device.point, or a point of `near` by its name."""
    match name.count("."):
        case 0 if near:
            ref = f"{site}.{near.name}.{name}"
        case 1:
            ref = f"{site}.{name}"
        case _:
            ref = name
    point = plant.points_by_ref.get(ref)
    if point and point.site.name == site:
        return point
    return None


def no_such_point(plant: Catalog, site: str, near: DeviceInfo | None, name: str) -> str:
    prefix = name.rpartition(".")[0]
    device = near
    if prefix:
        device_name = prefix.removeprefix(f"{site}.")
        device = plant.devices_by_ref.get(f"{site}.{device_name}")
    if device:
        names = [f"{prefix}.{point.name}".lstrip(".") for point in device.points[:500]]
        hint = suggest(name[:200], names)
    else:
        hint = "Name one at the panel's site, as device.point."
    return f"There is no point '{name[:200]}'. {hint}".rstrip()


class Builder:
    """It always gives a layout. What is wrong is left out of that, or shown as such, and listed in `mistakes`."""

    def __init__(self, draft: Draft, plant: Catalog) -> None:
        panel = draft.panel
        self._panel = panel
        self._plant = plant
        self.mistakes: list[Mistake] = []
        self.shown: dict[str, PointInfo] = {}
        """By the name that the lines give each."""
        site = plant.sites[panel.site_id]
        device = plant.find_device(panel.device_id)
        if device and device.site is not site:
            self._note(panel, "device", f"{device.ref} is not at the panel's site.")
            device = None
        self.layout = Layout(
            f"{site.name}.{panel.name}",
            panel.title,
            site,
            device,
            panel.rows,
            panel.columns,
            panel.look,
            mirror=is_real_panel(device),
        )
        for screen in sorted(draft.screens, key=lambda screen: screen.number):
            self._add_screen(screen)
        for key in sorted(draft.keys, key=lambda key: key.number):
            self._add_key(key)
        if not draft.screens and not self.layout.mirror:
            self._note(panel, "screens", "A panel needs at least one screen.")
        self._add_trigger()
        if device and self.layout.mirror:
            self._add_real_points(device)
        else:
            self._add_own_points()

    def _note(self, row: Panel | Screen | Key, setting: str, message: str) -> None:
        self.mistakes.append(Mistake(row, setting, message))

    def _add_screen(self, screen: Screen) -> None:
        layout = self.layout
        lines = split_lines(screen.lines)
        if screen.number in layout.screens:
            self._note(screen, "number", "Another screen has this number.")
        if len(lines) > layout.rows:
            self._note(screen, "lines", f"It has {len(lines)} lines, and the display has {layout.rows}.")
        laid_out = ScreenLayout(screen.number, screen.label, [], [])
        layout.screens[screen.number] = laid_out
        for row, line in enumerate(lines[: layout.rows]):
            try:
                pieces = parse_line(line)
            except BadLine as error:
                self._note(screen, "lines", f"Row {row + 1}: {error}")
                pieces = ["?" * layout.columns]
            text = ""
            for piece in pieces:
                if isinstance(piece, Slot):
                    field = self._field(screen, row, piece)
                    room = min(field.width, layout.columns - len(text))
                    if room > 0:
                        laid_out.fields.append(replace(field, row=row, column=len(text), width=room))
                    piece = " " * field.width
                text += piece
            if len(text) > layout.columns:
                cause = f"Row {row + 1} is {len(text)} characters long, and the display has {layout.columns}."
                self._note(screen, "lines", cause)
            laid_out.lines.append(text[: layout.columns])

    def _field(self, screen: Screen, row: int, slot: Slot) -> Field:
        try:
            if slot.name in CLOCKS:
                return clock_field(slot)
            field = point_field(slot, self._point(slot.name))
            if field.edit and self.layout.mirror:
                raise BadLine("A mirror only shows the real panel. Leave out 'edit'.")
        except BadLine as error:
            self._note(screen, "lines", f"Row {row + 1}: {error}")
            return Field("broken", slot.width or 1)
        return field

    def _point(self, name: str) -> PointInfo:
        site = self.layout.site.name
        near = self.layout.device
        point = find_named(self._plant, site, near, name)
        if point is None:
            raise BadLine(no_such_point(self._plant, site, near, name))
        self.shown[name] = point
        return point

    def _add_key(self, key: Key) -> None:
        if key.number in self.layout.keys:
            self._note(key, "number", "Another key has this number.")
        try:
            self.layout.keys[key.number] = lay_out_key(key, self.layout, self._plant)
        except BadKey as error:
            self._note(key, error.setting, str(error))
            self.layout.keys[key.number] = KeyLayout(key.number, key.label, "broken")

    def _add_trigger(self) -> None:
        panel = self._panel
        layout = self.layout
        if not (panel.trigger_id or panel.trigger_screen):
            return
        try:
            trigger = point_at_site("trigger", panel.trigger_id, layout, self._plant)
            if layout.mirror:
                raise BadKey("trigger", "A mirror follows the real panel's screen, so it takes no trigger.")
            if trigger.type is DataType.STRING or not trigger.location.readable:
                raise BadKey("trigger", f"A trigger is a number or a state, which {trigger.ref} does not give.")
            if panel.trigger_screen is not None and panel.trigger_screen not in layout.screens:
                raise BadKey("trigger_screen", f"There is no screen {panel.trigger_screen} for the trigger to show.")
        except BadKey as error:
            self._note(panel, error.setting, str(error))
        else:
            layout.trigger = trigger
            layout.trigger_screen = panel.trigger_screen

    def _add_real_points(self, device: DeviceInfo) -> None:
        keys = self.layout.keys
        for point in device.points:
            match point.location.panel_part:
                case ("key", number):
                    label = "" if point.title in (point.name, f"F{number}") else point.title
                    key = keys.setdefault(number, KeyLayout(number, label, Action.NONE.value))
                    key.state = point
                case (part, _):
                    self.layout.parts[part] = point
        if "keys" in self.layout.parts and not keys:
            keys.update({number: KeyLayout(number, "", Action.NONE.value) for number in range(1, MAX_KEYS + 1)})
        self.layout.keys = dict(sorted(keys.items()))

    def _add_own_points(self) -> None:
        panel = self._panel
        own = self._plant.find_device(panel.own_device_id)
        self.layout.own_device = own
        rival = self._plant.devices_by_ref.get(f"{self.layout.site.name}.{OWN_PREFIX}{panel.name}")
        if len(panel.name) > MAX_NAME:
            self._note(panel, "name", f"A panel's name may have up to {MAX_NAME} characters.")
        elif rival and rival is not own and (own or not rival.is_system):
            self._note(panel, "name", f"Its key states would go under {rival.ref}, which exists. Choose another name.")
        if own is None:
            return
        points = {point.name: point for point in own.points}
        if "screen" in points:
            self.layout.parts["screen"] = points["screen"]
        for key in self.layout.keys.values():
            key.state = points.get(f"key{key.number}")
