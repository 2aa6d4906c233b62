"""Fields: what a point can be shown as, how wide that is, and what may be typed into it."""

import re
from collections.abc import Mapping

from protocols.values import DataType
from scada.controls.validation import require_writable
from scada.errors import Invalid
from scada.panels.layout import Field
from scada.panels.markup import CLOCKS, BadLine, Slot
from scada.plant.catalog import DeviceInfo, PointInfo
from scada.plant.scaling import caster

_WIDTHS = {"decimal": 6, "hex": 4, "binary": 8, "bar": 10, "text": 10}
_TYPED = {
    "decimal": (re.compile(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)"), 10),
    "text": (re.compile(r"-?[0-9]+"), 10),
    "hex": (re.compile(r"[0-9A-Fa-f]+"), 16),
    "binary": (re.compile(r"[01]+"), 2),
}


def spelling(point: PointInfo, near: DeviceInfo | None) -> str:
    """The shortest name for a point on the panel of the device `near`."""
    if point.device is near and point.name not in CLOCKS:
        return point.name
    return f"{point.device.name}.{point.name}"


def states_of(point: PointInfo) -> Mapping[int, str]:
    if point.type is DataType.BOOL:
        return {0: "Off", 1: "On", **point.states}
    return point.states


def is_text(point: PointInfo) -> bool:
    return point.type is DataType.STRING or bool(states_of(point))


def places_of(point: PointInfo) -> int:
    if point.decimals is not None:
        return min(point.decimals, 9)
    return 2 if caster(point) is float else 0


def clock_field(slot: Slot) -> Field:
    usual, short = CLOCKS[slot.name]
    width = slot.width or usual
    has_other_options = slot != Slot(slot.name, width=slot.width)
    if has_other_options or width not in (usual, short):
        raise BadLine(f"Write {{{slot.name}}}, or {{{slot.name} {short}}} for the short form.")
    return Field(slot.name, width)


def point_field(slot: Slot, point: PointInfo) -> Field:
    form = slot.format or _usual_format(slot, point)
    _require_fit(slot, form, point)
    if slot.edit:
        _require_editable(form, point)
    states: Mapping[int, str] = {}
    if form == "text":
        states = dict(enumerate(slot.words)) or states_of(point)
    width = slot.width or _usual_width(form, states)
    places = slot.places or 0
    if slot.places is None and form == "decimal":
        places = places_of(point)
    if places and places + 2 > width:
        raise BadLine(f"{slot.name} needs a width of {places + 2} or more for its places. Or write {width}.0.")
    ends = _ends(slot, point) if form == "bar" else None
    return Field(form, width, point, places, slot.edit, ends, states)


def _usual_format(slot: Slot, point: PointInfo) -> str:
    if slot.range:
        return "bar"
    if slot.words or (is_text(point) and slot.places is None):
        return "text"
    return "decimal"


def _usual_width(form: str, states: Mapping[int, str]) -> int:
    if states:
        return max(1, *map(len, states.values()))
    return _WIDTHS[form]


def _require_fit(slot: Slot, form: str, point: PointInfo) -> None:
    if point.location.timed:
        raise BadLine(f"{slot.name} has no value to show. Give it a raise key and a lower key.")
    if point.type is DataType.STRING and (form != "text" or slot.words):
        raise BadLine(f"{slot.name} is text, and can be shown only as it is.")
    if form == "text" and not (slot.words or is_text(point)):
        raise BadLine(f"{slot.name} has no states. Give words for 0, 1 and so on, as in {{{slot.name} OFF|ON}}.")
    for given, what, owner in (
        (slot.places, "Places", "decimal"),
        (slot.range, "Ends", "bar"),
        (slot.words, "Words", "text"),
    ):
        if given and form != owner:
            raise BadLine(f"{what} are for a {owner} field, and {slot.name} is shown as {form}.")


def _require_editable(form: str, point: PointInfo) -> None:
    if form == "bar":
        raise BadLine("The keypad cannot edit a bar.")
    if point.type is DataType.STRING:
        raise BadLine("The keypad cannot edit free text.")
    try:
        require_writable(point)
    except Invalid as refusal:
        raise BadLine(f"{refusal} Leave out 'edit'.") from None


def _ends(slot: Slot, point: PointInfo) -> tuple[float, float]:
    for low, high in (slot.range or (None, None), (point.range_low, point.range_high), (point.min, point.max)):
        if low is not None and high is not None:
            if low >= high:
                raise BadLine(f"The bar of {slot.name} must end above where it begins.")
            return low, high
    raise BadLine(f"{slot.name} has no range. Give the bar its ends, as in {{{slot.name} bar 10 0..100}}.")


def typed_value(field: Field, text: str) -> int | float:
    """What was entered in a field. For state text, that is the state's number."""
    pattern, base = _TYPED[field.format]
    if not pattern.fullmatch(text) or (field.format == "text" and int(text) not in field.states):
        raise Invalid(f"'{text}' is not a value for this field.")
    return float(text) if "." in text else int(text, base)
