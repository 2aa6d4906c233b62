from collections.abc import Iterator
from dataclasses import dataclass
from heapq import nsmallest
from typing import Annotated, Any, Literal

from django.http import HttpRequest
from ninja import Router
from pydantic import Field

from scada.accounts.access import Role, access_of
from scada.api.lookup import find_site, listing
from scada.api.mimics import mimics_of
from scada.api.points import about
from scada.plant.catalog import PointInfo, SiteInfo, catalog
from scada.plant.revisions import PLANT, Watched

router = Router(tags=["displays"])

Kind = Literal["site", "mimic", "device", "point", "port"]
_ORDER = ("site", "mimic", "device", "point", "port")


@dataclass(slots=True)
class _Entry:
    kind: Kind
    site_id: int
    ref: str
    title: str
    place: str
    point: PointInfo | None = None
    minor: bool = False
    """Longline's own, or a copy of another point."""
    text: str = ""

    def __post_init__(self) -> None:
        self.text = f"{self.ref} {self.title} {self.place}".casefold()

    def rank(self, words: list[str]) -> tuple[bool, bool, bool, int, int]:
        """An exact name first, then those whose own names hold the most of the words."""
        ref, title = self.ref.casefold(), self.title.casefold()
        name = ref.rpartition(".")[2]
        lacking = sum(word not in title and word not in name for word in words)
        asked = " ".join(words)
        return asked != ref, self.minor, asked not in (title, name), lacking, _ORDER.index(self.kind)

    def describe(self) -> dict[str, Any]:
        url = (
            f"/devices/{self.point.device.ref}/?point={self.point.name}" if self.point else f"/{self.kind}s/{self.ref}/"
        )
        found = {"kind": self.kind, "ref": self.ref, "title": self.title, "place": self.place, "url": url}
        return {**found, "point": about(self.point)} if self.point else found


def _entries(site: SiteInfo) -> Iterator[_Entry]:
    yield _Entry("site", site.id, site.name, site.title, "")
    for port in site.ports:
        yield _Entry("port", site.id, port.ref, port.title, site.title)
    for device in site.devices:
        yield _Entry("device", site.id, device.ref, device.title, site.title, minor=device.is_system)
        for point in device.points:
            minor = device.is_system or point.source_id is not None
            yield _Entry("point", site.id, point.ref, point.title, device.title, point, minor)


_index = Watched(lambda: [entry for site in catalog().sites.values() for entry in _entries(site)], PLANT)


@router.get("/search")
def search(
    request: HttpRequest,
    q: Annotated[str, Field(max_length=200)],
    site: str = "",
    kind: Kind | None = None,
    limit: Annotated[int, Field(ge=1, le=200)] = 20,
) -> dict[str, Any]:
    """Sites, mimics, devices, points and, for engineers, ports. Each word must occur in the reference or the labels."""
    access, words = access_of(request), q.casefold().split()
    sites = [find_site(access, site).id] if site else list(catalog().sites)
    allowed = {
        (each, site_id)
        for each in ([kind] if kind else _ORDER)
        for site_id in sites
        if access.may(Role.ENGINEER if each == "port" else Role.VIEWER, site_id)
    }
    found = [_Entry("mimic", each.site_id, each.ref, each.title, each.site.title) for each in mimics_of(access)]
    found += _index()
    for word in words:
        found = [entry for entry in found if word in entry.text]
    found = [entry for entry in found if (entry.kind, entry.site_id) in allowed]
    return listing([entry.describe() for entry in nsmallest(limit, found, lambda each: each.rank(words))], len(found))
