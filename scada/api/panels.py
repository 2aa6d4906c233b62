from typing import Any

from django.http import HttpRequest
from ninja import Router

from scada.accounts.access import Role, access_of
from scada.panels.cache import OF_DEVICE, panel_cache
from scada.queries.lookup import find_site, listing
from scada.queries.panels import find_panel

router = Router(tags=["panels"])


@router.get("/panels")
def list_panels(request: HttpRequest, site: str = "") -> dict[str, Any]:
    """The hand-made panels."""
    access = access_of(request)
    only = find_site(access, site).id if site else None
    seen = (each for each in panel_cache().stored.values() if access.may(Role.VIEWER, each.site.id))
    named = ("id", "title", "site", "device", "rows", "columns", "mirror", "points", "version")
    return listing([{name: each.described[name] for name in named} for each in seen if only in (None, each.site.id)])


@router.get("/panels/device/{ref}")
def get_device_panel(request: HttpRequest, ref: str) -> dict[str, Any]:
    """The panel of site.device: hand-made, generated from its points, or the mirror of a real one."""
    return find_panel(access_of(request), OF_DEVICE + ref).described


@router.get("/panels/{ref}")
def get_panel(request: HttpRequest, ref: str) -> dict[str, Any]:
    """The screens, fields and keys of site.panel. Keys are pressed over the websocket."""
    return find_panel(access_of(request), ref).described
