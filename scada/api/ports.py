from collections.abc import Sequence
from typing import Annotated, Any

from django.http import HttpRequest
from ninja import Router, Schema
from pydantic import Field, StrictBool

from scada.accounts.access import Access, Role, access_of
from scada.api.advice import advice
from scada.api.lookup import find_device, find_port, find_site, listing, visible_sites
from scada.bus import frames
from scada.bus.reports import PortReport
from scada.controls.intent import Actor, Refusal
from scada.engine import maintenance
from scada.engine.lights import lights
from scada.plant.catalog import PortInfo
from scada.plant.port_states import command_states, port_states, watch

router = Router(tags=["ports"])

Cursor = Annotated[str, Field(pattern=frames.CURSOR, description="The `next` of the reply before.")]


class Scan(Schema):
    on_scan: StrictBool
    meaning: int | None = Field(
        None, description="The device's `meaning` as shown. If that has changed, it is refused."
    )


def describe(ports: Sequence[PortInfo]) -> list[dict[str, Any]]:
    return [_describe(port, report) for port, report in zip(ports, port_states(ports), strict=True)]


def _describe(port: PortInfo, report: PortReport) -> dict[str, Any]:
    return {
        "ref": port.ref,
        "title": port.title,
        "protocol": port.protocol,
        "role": port.role.value,
        **report,
        "advice": advice(port, report),
    }


def diagnose(port: PortInfo) -> dict[str, Any]:
    watch(port)
    (report,) = port_states([port])
    commands = command_states(port)
    return {**_describe(port, report), "commands": commands, "lights": lights(port, report, commands)}


def monitor(access: Access, ref: str, after: str) -> dict[str, Any]:
    fetched = frames.fetch(find_port(access, ref, Role.ENGINEER).id, after)
    return {**listing(fetched.frames), "next": fetched.cursor, "missed": fetched.missed}


def ports_of(access: Access, site: str) -> list[PortInfo]:
    return [port for each in ([find_site(access, site)] if site else visible_sites(access)) for port in each.ports]


@router.get("/ports")
def list_ports(request: HttpRequest, site: str = "") -> dict[str, Any]:
    """Each port's state, with the cause of any trouble, and its devices' states."""
    return listing(describe(ports_of(access_of(request), site)))


@router.get("/ports/{ref}")
def get_port(request: HttpRequest, ref: str) -> dict[str, Any]:
    """One port, named as site.port, with its lights, and each command's last result and counters."""
    return diagnose(find_port(access_of(request), ref))


@router.get("/ports/{ref}/frames")
def list_frames(request: HttpRequest, ref: str, after: Cursor = "") -> dict[str, Any]:
    """The line monitor, for engineers. Each request keeps it on for 10 s, so the first may give nothing."""
    return monitor(access_of(request), ref, after)


@router.post("/ports/{ref}/restart")
def restart_port(request: HttpRequest, ref: str) -> dict[str, Any]:
    """Close the port and open it afresh, with its counters at 0."""
    maintenance.restart(Actor.of(request), find_port(access_of(request), ref, Role.ENGINEER))
    return {"ref": ref, "restarting": True}


@router.post("/ports/{ref}/read")
def read_port(request: HttpRequest, ref: str) -> dict[str, Any]:
    """Run every scheduled read now."""
    maintenance.read_now(find_port(access_of(request), ref, Role.ENGINEER))
    return {"ref": ref, "reading": True}


@router.post("/devices/{ref}/read")
def read_device(request: HttpRequest, ref: str) -> dict[str, Any]:
    """Run one device's scheduled reads now, even if it has been silent."""
    device = find_device(access_of(request), ref, Role.ENGINEER)
    if device.port is None:
        raise Refusal(f"{device.title} is on no port, so there is nothing to read.")
    maintenance.read_now(device.port, device)
    return {"ref": ref, "reading": True}


@router.post("/devices/{ref}/scan")
def set_scan(request: HttpRequest, ref: str, scan: Scan) -> dict[str, Any]:
    """Take a device off scan, or put it back."""
    device = find_device(access_of(request), ref, Role.ENGINEER)
    if scan.meaning not in (None, device.meaning):
        raise Refusal(f"The settings of {ref} have changed since it was shown, so nothing was done. Look at it again.")
    maintenance.set_on_scan(Actor.of(request), device, scan.on_scan)
    return {"ref": ref, "on_scan": scan.on_scan}
