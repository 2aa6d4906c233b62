"""What an engineer does to a running port. The caller has checked the role."""

from django.db import transaction

from protocols.specs import Role
from scada.accounts.actor import Actor
from scada.bus import channels
from scada.bus.channels import OrderKind
from scada.bus.reports import WITHOUT_ENGINE
from scada.errors import Refusal
from scada.events.journal import record
from scada.plant.catalog import DeviceInfo, PortInfo, catalog
from scada.plant.checks import check_scope
from scada.plant.models import Device
from scada.plant.port_states import port_states
from scada.plant.scope import plant_before_edit, scope_of_edit

KIND = "maintenance"


def restart(actor: Actor, port: PortInfo) -> None:
    """Close it and open it afresh. A control that is under way ends first."""
    _require_engine(port)
    with transaction.atomic():
        _journal(actor, port, f"Restarted port {port.title}")
        _order(port, OrderKind.RESTART)


def read_now(port: PortInfo, device: DeviceInfo | None = None) -> None:
    """Bring the scheduled reads forward, those of a device that is being backed off from too."""
    if port.role is Role.SLAVE:
        raise Refusal(f"Port {port.name} is a slave: its master decides what is read.")
    if device and not device.enabled:
        raise Refusal(f"{device.title} is off scan.")
    _require_engine(port)
    _order(port, OrderKind.READ_NOW, device=device.id if device else None)


def set_on_scan(actor: Actor, device: DeviceInfo, on_scan: bool) -> None:
    """It is a setting, so it outlasts restarts. Asking for what is already so does nothing."""
    if device.port is None:
        raise Refusal(f"{device.title} is on no port, so it is never scanned.")
    if device.enabled == on_scan:
        return
    earlier = plant_before_edit()
    with transaction.atomic():
        row = Device.objects.select_for_update().filter(pk=device.id).exclude(enabled=on_scan).first()
        if row is None:
            return
        row.enabled = on_scan
        row.save(update_fields=["enabled"])
        scope = scope_of_edit(earlier, catalog())
        found = [str(finding) for finding in check_scope(catalog(), device.site.id, scope)]
        if found:
            known = {str(finding) for finding in check_scope(earlier, device.site.id, scope)}
            found = [finding for finding in found if finding not in known]
        if found:
            raise Refusal(f"That would leave the port unusable. {found[0]}")
        _journal(actor, device, f"Put {device.title} back on scan" if on_scan else f"Took {device.title} off scan")


def _require_engine(port: PortInfo) -> None:
    (report,) = port_states([port])
    if report["state"] in WITHOUT_ENGINE:
        raise Refusal(f"Port {port.name} is not running. {report['cause']}")


def _order(port: PortInfo, kind: OrderKind, **details: int | None) -> None:
    if not channels.order(port.id, kind, **details):
        raise Refusal("No engine is listening just now. Try again in a few seconds.")


def _journal(actor: Actor, subject: PortInfo | DeviceInfo, text: str) -> None:
    record(KIND, text, site_id=subject.site.id, ref=subject.ref, user=actor.name, origin=actor.origin)
