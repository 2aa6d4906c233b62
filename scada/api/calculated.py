from typing import Any

from django.http import HttpRequest
from ninja import Router

from scada.accounts.access import Role, access_of
from scada.calculated.plan import plan
from scada.plant.catalog import catalog
from scada.queries.lookup import find_site, listing, visible_sites
from scada.queries.points import describe

router = Router(tags=["points"])


@router.get("/calculated")
def list_calculated(request: HttpRequest, site: str = "") -> dict[str, Any]:
    """Calculated points with their present values, their expressions, and the inputs that the user may see."""
    access = access_of(request)
    site_ids = {each.id for each in ([find_site(access, site)] if site else visible_sites(access))}
    found = sorted(
        (each for each in plan(catalog()) if each.point.site.id in site_ids), key=lambda each: each.point.ref
    )
    return listing(
        [
            {
                **described,
                "expression": each.point.expression,
                "inputs": sorted({one.ref for one in each.inputs.values() if access.may(Role.VIEWER, one.site.id)}),
            }
            for each, described in zip(found, describe([each.point for each in found]), strict=True)
        ]
    )
