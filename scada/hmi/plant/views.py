from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from protocols.specs import CommandMode
from protocols.specs import Role as PortRole
from scada.accounts.access import Role, access_of
from scada.api.lookup import find_device, find_site, visible_sites
from scada.api.points import about
from scada.plant.catalog import DeviceInfo, PointInfo

KEY_VALUES = 4
PAGE = 300


def _cards(devices: Iterable[DeviceInfo]) -> list[tuple[DeviceInfo, list[PointInfo]]]:
    cards = []
    for device in devices:
        if device.is_system:
            continue
        shown = [point for point in device.points if point.key] or [
            point for point in device.points if point.location.readable
        ]
        cards.append((device, shown[:KEY_VALUES]))
    return cards


def _about(cards: Iterable[tuple[DeviceInfo, list[PointInfo]]]) -> list[dict[str, Any]]:
    return [about(point) for _, points in cards for point in points]


def overview(request: HttpRequest) -> HttpResponse:
    sites = [(each, _cards(each.devices)) for each in visible_sites(access_of(request))]
    points = _about(card for _, cards in sites for card in cards)
    return render(request, "plant/overview.html", {"sites": sites, "points": points})


def site(request: HttpRequest, name: str) -> HttpResponse:
    found = find_site(access_of(request), name)
    cards = _cards(found.devices)
    return render(request, "plant/site.html", {"site": found, "cards": cards, "points": _about(cards)})


def device(request: HttpRequest, ref: str) -> HttpResponse:
    access = access_of(request)
    found = find_device(access, ref)
    page = Paginator(found.points, PAGE).get_page(request.GET.get("page"))
    points, groups = [about(point) for point in page], defaultdict(list)
    for point in points:
        groups[point["group"]].append(point)
    master = found.port if found.port and found.port.role is PortRole.MASTER else None
    context = {
        "site": found.site,
        "device": found,
        "page": page,
        "points": points,
        "groups": list(groups.items()),
        "operator": access.may(Role.OPERATOR, found.site.id),
        "actions": master.driver.actions if master else (),
        "commands": [each for each in found.spec.commands if master and each.mode is CommandMode.ON_DEMAND],
    }
    return render(request, "plant/device.html", context)
