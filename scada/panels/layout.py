"""A panel ready for use, with its points found: what the browser draws and what the server acts on."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import orjson

from scada.controls.request import ControlRequest
from scada.plant.catalog import DeviceInfo, PointInfo, SiteInfo


@dataclass(frozen=True, slots=True)
class Field:
    format: str
    width: int
    point: PointInfo | None = None
    """None for a clock or a date, and for a field that cannot be shown."""
    places: int = 0
    edit: bool = False
    range: tuple[float, float] | None = None
    states: Mapping[int, str] = field(default_factory=dict)
    row: int = 0
    column: int = 0

    def describe(self) -> dict[str, Any]:
        named = ("format", "width", "places", "edit", "range", "row", "column")
        described = {name: getattr(self, name) for name in named}
        point = self.point
        if point:
            described |= {"point": point.ref, "title": point.title, "min": point.min, "max": point.max}
            described |= {"step": point.step, "states": {str(code): text for code, text in self.states.items()}}
        return described


@dataclass(frozen=True, slots=True)
class ScreenLayout:
    number: int
    label: str
    lines: list[str]
    """With spaces where the fields go."""
    fields: list[Field]

    def describe(self) -> dict[str, Any]:
        fields = [each.describe() for each in self.fields]
        return {"number": self.number, "label": self.label, "lines": self.lines, "fields": fields}


@dataclass(slots=True)
class KeyLayout:
    number: int
    label: str
    action: str
    confirm: bool = False
    screen: int | None = None
    intent: ControlRequest | None = None
    """The control that it makes. A toggle's value is worked out when it is pressed."""
    led: PointInfo | None = None
    led_value: float | None = None
    state: PointInfo | None = None
    """The point that says whether it is down."""
    subject: PointInfo | DeviceInfo | None = None
    """What its control acts on."""
    does: str = ""
    """Its control in words, unless that depends on the present value."""
    wiring: tuple[object, ...] = ()
    """Whatever else decides where its control goes, for the panel's version."""

    def describe(self) -> dict[str, Any]:
        named = ("number", "label", "action", "confirm", "screen", "led_value", "does")
        return {
            **{name: getattr(self, name) for name in named},
            "control": self.intent and self.intent.model_dump(exclude_none=True),
            "led": self.led and self.led.ref,
            "state": self.state and self.state.ref,
            "point": self._describe_point(),
        }

    def _describe_point(self) -> dict[str, Any] | None:
        """What a browser needs to put a toggle or a step into words."""
        point = self.subject
        if not isinstance(point, PointInfo):
            return None
        described = {name: getattr(point, name) for name in ("ref", "title", "unit", "step", "min", "max")}
        return {**described, "states": {str(code): text for code, text in point.states.items()}}


@dataclass(eq=False)
class Layout:
    id: str
    """site.panel, or device/site.device for one that Longline made up."""
    title: str
    site: SiteInfo
    device: DeviceInfo | None
    rows: int
    columns: int
    look: str
    mirror: bool
    screens: dict[int, ScreenLayout] = field(default_factory=dict)
    keys: dict[int, KeyLayout] = field(default_factory=dict)
    trigger: PointInfo | None = None
    trigger_screen: int | None = None
    own_device: DeviceInfo | None = None
    parts: dict[str, PointInfo] = field(default_factory=dict)
    """The points that report on the panel as a whole: its screen and, for a real one, its status and keys."""

    @property
    def generated(self) -> bool:
        return "/" in self.id

    def _refs(self) -> Iterator[str]:
        shown = [each.point for screen in self.screens.values() for each in screen.fields]
        of_keys = [each for key in self.keys.values() for each in (key.led, key.subject)]
        for each in (self.device, *shown, *of_keys):
            if each:
                yield each.ref

    def _points(self) -> Iterator[PointInfo]:
        """Every point that it shows, follows or works."""
        shown = [each.point for screen in self.screens.values() for each in screen.fields]
        of_keys = [each for key in self.keys.values() for each in (key.led, key.state, key.subject)]
        for each in (*shown, *of_keys, self.trigger, *self.parts.values()):
            if isinstance(each, PointInfo):
                yield each

    @cached_property
    def alarms_of(self) -> list[str]:
        """The devices that it shows or works, and their ports."""
        used = {".".join(ref.split(".")[:2]) for ref in self._refs()}
        ports = {device.port.ref for device in self.site.devices if device.port and device.ref in used}
        return sorted(used | ports)

    @cached_property
    def described(self) -> dict[str, Any]:
        named = ("id", "title", "rows", "columns", "look", "mirror", "generated", "trigger_screen", "alarms_of")
        status = self.parts.get("status")
        described = {
            **{name: getattr(self, name) for name in named},
            "site": self.site.name,
            "zone": self.site.time_zone,
            "device": self.device and self.device.ref,
            "trigger": self.trigger and self.trigger.ref,
            "points": {part: point.ref for part, point in self.parts.items()},
            "statuses": {str(code): text for code, text in status.states.items()} if status else {},
            "screens": [screen.describe() for screen in self.screens.values()],
            "keys": [key.describe() for key in self.keys.values()],
            "meanings": {point.ref: point.meaning for point in self._points()},
        }
        wiring = [key.wiring for key in self.keys.values()]
        version = hashlib.blake2b(orjson.dumps([described, wiring]), digest_size=8).hexdigest()
        return {**described, "version": version}

    @property
    def version(self) -> str:
        """Differs after any edit that changes what the panel shows or does, or the meaning of a point that it uses."""
        return str(self.described["version"])
