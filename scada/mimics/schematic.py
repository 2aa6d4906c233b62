"""The drawings that come with Longline. A profile names one, and its bindings name points of the one device."""

from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

import yaml

from protocols.profiles import profiles_for
from scada.mimics.bindings import BindingSpec
from scada.mimics.drawing import Drawing, read_drawing
from scada.mimics.markup import clean_sheet
from scada.plant.catalog import DeviceInfo


@dataclass(frozen=True, slots=True)
class Schematic:
    drawing: Drawing
    bindings: list[BindingSpec]
    absent: list[str]
    """Elements to leave out, since the device lacks their points."""


@cache
def built_in(name: str) -> Schematic:
    """An element's `data-bind` holds its binding's keys, as in a site file."""
    folder = files("scada.mimics") / "schematics"
    drawing = read_drawing((folder / f"{name}.svg").read_text("utf-8"))
    drawing = replace(drawing, sheet=clean_sheet((folder / "common.css").read_text("utf-8")), themed=True)
    bindings = [
        BindingSpec(element=element, **yaml.load(f"{{{keys}}}", yaml.BaseLoader)) for element, keys in drawing.notes
    ]
    return Schematic(drawing, bindings, [])


def schematic_for(device: DeviceInfo) -> Schematic | None:
    """With its points named as device.point. None also when the device has kept under half of what it shows."""
    profile = profiles_for(device.port.protocol).get(device.spec.profile) if device.port else None
    if not (profile and profile.schematic):
        return None
    whole = built_in(profile.schematic)
    points = {point.name: point for point in device.points}
    bindings = []
    absent = []
    for each in whole.bindings:
        names = {key: name for key in ("point", "other") if (name := getattr(each, key))}
        if all(name in points and not each.misfit(points[name]) for name in names.values()):
            bindings.append(each.model_copy(update={key: f"{device.name}.{name}" for key, name in names.items()}))
        else:
            absent.append(each.element)
    return Schematic(whole.drawing, bindings, absent) if len(bindings) >= len(absent) else None
