from collections.abc import Sequence
from typing import Any

from django.http import HttpRequest
from ninja import Router

from scada.accounts.access import Access, access_of
from scada.api.lookup import find_port, find_site, listing, visible_sites
from scada.engine.reports import command_states, port_states
from scada.plant.catalog import PortInfo

router = Router(tags=["ports"])


def describe(ports: Sequence[PortInfo]) -> list[dict[str, Any]]:
    return [
        {"ref": port.ref, "title": port.title, "protocol": port.protocol, "role": port.role.value, **state}
        for port, state in zip(ports, port_states(ports), strict=True)
    ]


def ports_of(access: Access, site: str) -> list[PortInfo]:
    return [port for each in ([find_site(access, site)] if site else visible_sites(access)) for port in each.ports]


@router.get("/ports")
def list_ports(request: HttpRequest, site: str = "") -> dict[str, Any]:
    """Each port's state, with the cause of any trouble, and its devices' states."""
    return listing(describe(ports_of(access_of(request), site)))


@router.get("/ports/{ref}")
def get_port(request: HttpRequest, ref: str) -> dict[str, Any]:
    """One port, named as site.port, with each command's last result and counters."""
    port = find_port(access_of(request), ref)
    return {**describe([port])[0], "commands": command_states(port)}
