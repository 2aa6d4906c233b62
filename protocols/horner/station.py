"""What the master knows of one panel, and its points."""

import math
from dataclasses import dataclass, field

from protocols.horner.addresses import PanelItem, parse_point
from protocols.horner.codec import Change, Report
from protocols.host import Host
from protocols.specs import DeviceSpec, PointSpec
from protocols.values import Value


@dataclass(eq=False, slots=True)
class Station:
    device: DeviceSpec
    number: int
    status: int = 0
    """The manual's status word. A station is polled only while it is zero, or when the timer gives it a try."""
    try_at: float = math.inf
    misses: int = 0
    in_contact: bool = False
    phase: bool = False
    """Flipped on taking a change. A retry keeps it, so the panel offers the same change again and not the next."""
    empty_at: float = -math.inf
    """When it last had no change to offer, which bounds the age of the next."""
    ignored: Change | None = None
    """The last change that was journalled as not carried out."""
    report: Report | None = None
    """Its reply in this scan."""
    _published: dict[str, object] = field(default_factory=dict)
    _items: list[tuple[PointSpec, PanelItem]] = field(init=False)
    keys_down: bool = field(default=False, init=False)
    """The plant was last told that a key is down."""

    def __post_init__(self) -> None:
        addresses = ((point, parse_point(point.address)) for point in self.device.points)
        self._items = [(point, item) for point, item in addresses if isinstance(item, PanelItem)]

    @property
    def reported_points(self) -> list[PointSpec]:
        return [point for point, item in self._items if item.name != "status"]

    def release_keys(self, host: Host, period: float, reason: str) -> None:
        """A key that is only marked bad keeps its last value, and so would whatever is served or calculated from it."""
        if self.keys_down:
            keys = {
                point: _read(item, Report(keys=0, screen=0))
                for point, item in self._items
                if item.name in ("key", "keys")
            }
            host.readings(list(keys), list(keys.values()), period=period)
            self.keys_down = False
        self.report = None
        self.forget_published()
        host.unreadable(self.reported_points, reason)

    def forget_published(self) -> None:
        self._published.clear()

    def publish(self, host: Host, period: float) -> None:
        """Hand over what has changed since it was last handed over."""
        values: dict[PointSpec, Value] = {}
        if (self.report or self.status) and self._is_news("status", self.status):
            values |= {point: self.status for point, item in self._items if item.name == "status"}
        if (report := self.report) and self._is_news("report", (report.keys, report.screen)):
            values |= {point: _read(item, report) for point, item in self._items if item.name != "status"}
            self.keys_down = bool(report.keys)
        if values:
            host.readings(list(values), list(values.values()), period=period)

    def _is_news(self, name: str, value: object) -> bool:
        news = self._published.get(name) != value
        self._published[name] = value
        return news


def _read(item: PanelItem, report: Report) -> Value:
    if item.name == "key":
        return bool(report.keys >> item.key - 1 & 1)
    return report.screen if item.name == "screen" else report.keys
