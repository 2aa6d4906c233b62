"""Giving a device the points of a profile."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.utils.html import format_html

from protocols.profiles import profiles_for
from scada.configure.sitefile.importer import SiteImporter
from scada.configure.sitefile.parts import Importing
from scada.configure.sitefile.problems import Entry
from scada.plant.catalog import catalog
from scada.plant.models import Device


def profile_field(device: Any, *, required: bool) -> forms.Field:
    present = set(device.points.values_list("name", flat=True)) if device.pk else set()
    choices = [] if required else [("", "None: I will add or import its points")]
    for profile in profiles_for(device.port.protocol).values():
        replaced = sum(point["name"] in present for point in profile.points)
        count = f"{len(profile.points)} points" + f", of which {replaced} replace present ones" * bool(replaced)
        words = format_html('{} ({}) <span class="note">{}</span>', profile.title, count, profile.description)
        choices.append((profile.name, words))
    return forms.ChoiceField(choices=choices, required=required, widget=forms.RadioSelect)


def apply_profile(device: Device, name: str, may_link: Callable[[int], bool] = lambda _: False) -> str:
    """Say what changed. Call it inside a transaction, which `ImportFailed` must roll back."""
    assert device.port is not None
    entry = Entry("", {"name": device.name, "profile": name}.items())
    entry.partial = True
    importing = Importing(device.site, may_link=lambda site_id: site_id == device.site_id or may_link(site_id))
    earlier = catalog()
    importer = SiteImporter(importing)
    importer.load_device(device.port, device.name, entry)
    importer.finish(Entry(), earlier)
    return importing.summary()
