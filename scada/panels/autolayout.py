"""A panel for a device that has none, made from its points."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from protocols.specs import CommandMode, Role
from protocols.values import DataType
from scada.controls.validation import require_writable
from scada.errors import Invalid
from scada.panels.builder import Draft, is_real_panel
from scada.panels.fields import is_text, places_of, spelling, states_of
from scada.panels.markup import escape, split_lines
from scada.panels.models import MAX_KEYS, MAX_SCREEN, Action, Key, Panel, Screen
from scada.plant.catalog import DeviceInfo, PointInfo

ROWS = 4
COLUMNS = 36
PER_SCREEN = ROWS - 1
MAX_UNIT = 6
MAX_WORDS = 17
GROUP_KEYS = 12
PULSE_MS = 500


def generate(device: DeviceInfo) -> Draft:
    """Unsaved rows."""
    panel = Panel(site_id=device.site.id, device_id=device.id, name=device.name[:32], label=device.title)
    if is_real_panel(device):
        return Draft(panel, [], [])
    panel.rows = ROWS
    panel.columns = COLUMNS
    screens: list[Screen] = []
    keys: list[Key] = []
    for group, points in _groups(device).items():
        if len(keys) < GROUP_KEYS and len(screens) < MAX_SCREEN:
            keys.append(Key(label=_fit(group, 32).rstrip(), action=Action.SCREEN.value, screen=len(screens) + 1))
        screens += _screens(group, points)
    if len(screens) > MAX_SCREEN:
        screens[MAX_SCREEN - 1 :] = [Screen(label="More", lines="The other points are on\nthe device's page.")]
    screens = screens or [Screen(label="No points", lines="This device has no points\nto show.")]
    keys += islice(_control_keys(device), MAX_KEYS - 1 - len(keys))
    keys.append(Key(label="Ack alarm", action=Action.ACKNOWLEDGE.value))
    for number, screen in enumerate(screens, 1):
        screen.number = number
    for number, key in enumerate(keys, 1):
        key.number = number
    return Draft(panel, screens, keys)


def _groups(device: DeviceInfo) -> dict[str, list[PointInfo]]:
    shown = [
        point
        for point in device.points
        if not (point.problem or point.location.timed) and (point.location.readable or _editable(point))
    ]
    groups = defaultdict(list)
    for point in shown:
        groups[point.group or "Points"].append(point)
    summary = [point for point in shown if point.key]
    if summary and len(groups) > 1:
        return {"Summary": summary, **groups}
    return groups


def _screens(group: str, points: list[PointInfo]) -> Iterator[Screen]:
    starts = range(0, len(points), PER_SCREEN)
    for page, start in enumerate(starts, 1):
        count = f" {page}/{len(starts)}" if len(starts) > 1 else ""
        title = _fit(group.upper(), COLUMNS - 6 - len(count)).rstrip()
        heading = (title + count).ljust(COLUMNS - 5)
        lines = [escape(heading) + "{clock 5}", *map(_line, points[start : start + PER_SCREEN])]
        yield Screen(label=_fit(group, 54).rstrip() + count, lines="\n".join(lines))


def _line(point: PointInfo) -> str:
    unit = ""
    if is_text(point):
        longest = max(map(len, states_of(point).values()), default=MAX_WORDS)
        width = min(max(longest, MAX_UNIT + 2), MAX_WORDS)
        size = str(width)
    else:
        places = min(places_of(point), 6)
        counter = point.type.is_integer and point.type.limits[1] > 2**16
        width = 12 if counter else places + 7
        size = f"{width}.{places}"
        unit = " " + _fit(point.unit, MAX_UNIT)
    words = [spelling(point, point.device), size]
    if _editable(point):
        words.append("edit")
    field = "{" + " ".join(words) + "}"
    title = _fit(point.title, COLUMNS - width - len(unit) - 1)
    return f"{escape(title)} {field}{escape(unit)}".rstrip()


def _fit(text: str, width: int) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in " ".join(split_lines(text)))
    if len(text) > width:
        return text[: width - 1] + "…"
    return text.ljust(width)


def _controllable(point: PointInfo) -> bool:
    try:
        require_writable(point)
    except Invalid:
        return False
    return True


def _editable(point: PointInfo) -> bool:
    if not (_controllable(point) and point.location.writable):
        return False
    if point.lower_output_id or point.type is DataType.STRING:
        return False
    if point.type is DataType.BOOL:  # A lower output is only ever pulsed, through the point that names it.
        return all(other.lower_output_id != point.id for other in point.device.points)
    return True


def _control_keys(device: DeviceInfo) -> Iterator[Key]:
    """Each asks first, since nobody chose to put it within one touch."""
    for point in device.points:
        if _controllable(point) and (point.location.timed or point.lower_output_id):
            for action in (Action.RAISE, Action.LOWER):
                label = _fit(f"{action.label} {point.title}", 32).rstrip()
                yield Key(label=label, action=action.value, point_id=point.id, duration_ms=PULSE_MS, confirm=True)
    for command in device.spec.commands:
        if command.mode is CommandMode.ON_DEMAND and device.port and device.port.role is Role.MASTER:
            label = _fit(f"Run {command.name}", 32).rstrip()
            yield Key(label=label, action=Action.COMMAND.value, command=command.name, confirm=True)
