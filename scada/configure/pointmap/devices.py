"""The devices that have a point map: those on ports, and each site's memory, even while it holds no point."""

from scada.plant.models import Device, Site


def map_devices() -> dict[str, int]:
    """Each one's site's id, by its reference."""
    rows = Device.objects.filter(kind=Device.Kind.FIELD).values_list("site__name", "name", "site_id")
    memories = [(name, Device.MEMORY_NAME, site_id) for name, site_id in Site.objects.values_list("name", "pk")]
    return {f"{site}.{name}": site_id for site, name, site_id in sorted([*rows, *memories])}


def device_for_map(ref: str) -> Device | None:
    """A memory that does not exist yet is given unsaved."""
    site_name, _, name = ref.partition(".")
    if (site := Site.objects.filter(name=site_name).first()) is None:
        return None
    device = site.devices.exclude(kind=Device.Kind.SYSTEM).filter(name=name).first()
    if device is None and name == Device.MEMORY_NAME:
        return Device(site=site, name=name, kind=Device.Kind.MEMORY, label="Memory")
    return device
