"""Fields: what a point can be shown as, how wide that is, and what may be typed into it."""

import re
from collections.abc import Mapping

from protocols.values import DataType
from scada.controls.intent import Invalid
from scada.controls.planning import require_writable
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
    return point.name if point.device is near and point.name not in CLOCKS else f"{point.device.name}.{point.name}"


def states_of(point: PointInfo) -> Mapping[int, str]:
    return {0: "Off", 1: "On", **point.states} if point.type is DataType.BOOL else point.states


def is_text(point: PointInfo) -> bool:
    return point.type is DataType.STRING or bool(states_of(point))


def places_of(point: PointInfo) -> int:
    return min(point.decimals, 9) if point.decimals is not None else 2 if caster(point) is float else 0


def clock_field(slot: Slot) -> Field:
    widths = CLOCKS[slot.name]
    if slot != Slot(slot.name, width=slot.width) or (slot.width or widths[0]) not in widths:
        raise BadLine(f"Write {{{slot.name}}}, or {{{slot.name} {widths[1]}}} for the short form.")
    return Field(slot.name, slot.width or widths[0])


def point_field(slot: Slot, point: PointInfo) -> Field:
    states = dict(enumerate(slot.words)) or states_of(point)
    as_text = slot.words or (is_text(point) and slot.places is None)
    form = slot.format or ("bar" if slot.range else "text" if as_text else "decimal")
    if cause := _unfit(slot, form, point) or (slot.edit and _uneditable(form, point)):
        raise BadLine(cause)
    width = slot.width or (max(1, *map(len, states.values())) if form == "text" and states else _WIDTHS[form])
    places = slot.places if slot.places is not None else places_of(point) if form == "decimal" else 0
    if places and places + 2 > width:
        raise BadLine(f"{slot.name} needs a width of {places + 2} or more for its places. Or write {width}.0.")
    ends = _ends(slot, point) if form == "bar" else None
    return Field(form, width, point, places, slot.edit, ends, states if form == "text" else {})


def _unfit(slot: Slot, form: str, point: PointInfo) -> str:
    if point.location.timed:
        return f"{slot.name} has no value to show. Give it a raise key and a lower key."
    if point.type is DataType.STRING and (form != "text" or slot.words):
        return f"{slot.name} is text, and can be shown only as it is."
    if form == "text" and not (slot.words or is_text(point)):
        return f"{slot.name} has no states. Give words for 0, 1 and so on, as in {{{slot.name} OFF|ON}}."
    for given, what, owner in (
        (slot.places, "Places", "decimal"),
        (slot.range, "Ends", "bar"),
        (slot.words, "Words", "text"),
    ):
        if given and form != owner:
            return f"{what} are for a {owner} field, and {slot.name} is shown as {form}."
    return ""


def _uneditable(form: str, point: PointInfo) -> str:
    if form == "bar" or point.type is DataType.STRING:
        return f"The keypad cannot edit {'a bar' if form == 'bar' else 'free text'}."
    try:
        require_writable(point)
    except Invalid as refusal:
        return f"{refusal} Leave out 'edit'."
    return ""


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
