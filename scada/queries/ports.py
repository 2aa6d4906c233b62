"""Ports' states, diagnostics and monitored frames, as pages and the API give them."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

from scada.accounts.access import Access, Role
from scada.bus import frames
from scada.bus.reports import PortReport
from scada.engine.status_leds import status_leds
from scada.plant.catalog import PortInfo
from scada.plant.port_states import command_states, port_states, watch
from scada.queries.line_advice import advice
from scada.queries.lookup import find_port, find_site, listing, visible_sites

Cursor = Annotated[str, Field(pattern=frames.CURSOR, description="The `next` of the reply before.")]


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
    return {**_describe(port, report), "commands": commands, "lights": status_leds(port, report, commands)}


def monitor(access: Access, ref: str, after: str) -> dict[str, Any]:
    fetched = frames.fetch(find_port(access, ref, Role.ENGINEER).id, after)
    return {**listing(fetched.frames), "next": fetched.cursor, "missed": fetched.missed}


def ports_of(access: Access, site: str) -> list[PortInfo]:
    return [port for each in ([find_site(access, site)] if site else visible_sites(access)) for port in each.ports]
