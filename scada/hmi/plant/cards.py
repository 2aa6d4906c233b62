"""Which devices and values the overview and a site's page show."""

from collections.abc import Sequence
from dataclasses import dataclass

from protocols.specs import Role
from scada.plant.catalog import DeviceInfo, PointInfo, SiteInfo

KEY_VALUES = 5
WITHOUT_KEYS = 4
"""How many of its first points a device shows, if none is marked as a key value."""
PAGE = 60
"""Devices on a page."""
SHARE = 10
"""How many of a site's devices the overview shows, when all do not fit on one page."""


@dataclass(frozen=True, slots=True)
class Card:
    device: DeviceInfo
    points: list[PointInfo]

    @property
    def names(self) -> str:
        return " ".join(point.name for point in self.points)

    @property
    def pens(self) -> list[str]:
        return [point.ref for point in self.points if point.history and point.type.value != "string"]

    @property
    def measures(self) -> bool:
        """False for a device that only repeats others' values, and for an operator panel."""
        if (port := self.device.port) and port.role is Role.SLAVE:
            return False
        if any(point.location.panel_part for point in self.points):
            return False
        return not self.points or any(point.source_id is None for point in self.points)


@dataclass(frozen=True, slots=True)
class Section:
    """One site on the overview."""

    site: SiteInfo
    cards: list[Card]
    links: list[DeviceInfo]
    """Shown by name and state alone."""
    total: int

    @property
    def shown(self) -> int:
        return len(self.cards) + len(self.links)


def own_devices(site: SiteInfo) -> list[DeviceInfo]:
    return [device for device in site.devices if not device.is_system]


def card_for(device: DeviceInfo) -> Card:
    readable = [point for point in device.points if point.location.readable]
    return Card(device, [point for point in readable if point.key][:KEY_VALUES] or readable[:WITHOUT_KEYS])


def overview_pages(sites: Sequence[SiteInfo]) -> list[list[Section]]:
    devices = {site: own_devices(site) for site in sites}
    share = PAGE if sum(map(len, devices.values())) <= PAGE else max(SHARE, PAGE // len(sites))
    pages: list[list[Section]] = [[]]
    for site, own in devices.items():
        cards = [card_for(device) for device in own[:share]]
        main = [card for card in cards if card.measures] or cards
        section = Section(site, main, [card.device for card in cards if card not in main], len(own))
        if sum(max(each.shown, 1) for each in [*pages[-1], section]) > PAGE:
            pages.append([])
        pages[-1].append(section)
    return pages
