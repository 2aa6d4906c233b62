from pydantic import BaseModel, Field

from scada.bus.reports import IN_CONTACT, CommState
from scada.hmi.context import page_settings
from scada.hmi.live.handlers import Peer, Reply, handles
from scada.plant.port_states import port_states
from scada.queries.lookup import find_site, visible_sites
from scada.queries.ports import describe, ports_of

NOT_YET = (CommState.WAITING, CommState.STARTING)


class NoFields(BaseModel):
    pass


class OfSite(BaseModel):
    site: str = Field("", max_length=250)


class Attention(OfSite):
    name: list[str] = Field([], max_length=200, description="Devices whose titles are wanted.")


@handles("sites", NoFields)
def own_sites(peer: Peer, message: NoFields) -> Reply:
    return {"type": "sites", "settings": page_settings(peer.access)}


@handles("ports", OfSite)
def ports(peer: Peer, message: OfSite) -> Reply:
    return {"type": "ports", "ports": describe(ports_of(peer.access, message.site))}


@handles("attention", Attention)
def attention(peer: Peer, message: Attention) -> Reply:
    """How many devices are in contact, and which are not."""
    sites = [find_site(peer.access, message.site)] if message.site else visible_sites(peer.access)
    named = set(message.name)
    all_ports = [port for site in sites for port in site.ports]
    devices = [
        (device, report["devices"][device.name])
        for port, report in zip(all_ports, port_states(all_ports), strict=True)
        for device in port.devices
    ]
    return {
        "type": "attention",
        "titles": {each.ref: each.title for site in sites for each in site.devices if each.ref in named},
        "devices": len(devices),
        "in_contact": sum(now["state"] in IN_CONTACT for _, now in devices),
        "out_of_contact": [
            {"ref": device.ref, "title": device.title, "state": now["state"], "cause": now["cause"]}
            for device, now in devices
            if now["state"] not in (*IN_CONTACT, *NOT_YET)
        ],
    }
