"""Importing a site: all or nothing, adding and updating by name."""

from collections.abc import Callable
from typing import Any

from django.db import transaction

from protocols.errors import SettingError
from protocols.line import LineSettings
from protocols.profiles import Profile, profiles_for
from protocols.registry import driver_for
from scada.plant.catalog import DeviceInfo, PointInfo
from scada.plant.checks import check_site
from scada.plant.models import Command, Device, Port, Site
from scada.plant.revisions import touch
from scada.plant.sitefile.fields import COMMAND_KEYS, DEVICE_KEYS, PORT_KEYS, SITE_KEYS, assign
from scada.plant.sitefile.parts import SITE_PARTS, Importing, snapshot
from scada.plant.sitefile.points import PointWriter, named, read_options
from scada.plant.sitefile.problems import Entry, Problems, suggest
from scada.plant.specs import line_settings

LINE_KEYS = tuple(name for name in LineSettings.model_fields if name != "url")


def import_site(
    document: Entry, *, dry_run: bool = False, may_link: Callable[[int], bool] = lambda _: True
) -> Importing:
    """Raises `ImportFailed`, with every problem found, and then writes nothing."""
    with transaction.atomic():
        importing = _start(document, may_link)
        SiteImporter(importing).load(document)
        transaction.set_rollback(dry_run)
    return importing


def _start(document: Entry, may_link: Callable[[int], bool]) -> Importing:
    problems = Problems()
    problems.refuse_unknown(document, {"site", *SITE_KEYS, "ports", "memory", *SITE_PARTS})
    if document.get("site") in (None, ""):
        problems.add(document, "site", "'site' is missing: a site file begins with 'site: NAME'.")
        problems.raise_if_any()
    site = Site.objects.filter(name=str(document["site"])).first() or Site()
    before = snapshot(site)
    # Several files may each add ports to one site, so its own keys stay as they are unless given.
    entry = Entry(document.where("site"), [*document.items(), ("name", document["site"])])
    entry.places, entry.partial = document.places, True
    assign(site, entry, ("name", *SITE_KEYS), problems)
    if not site.name:
        problems.raise_if_any()
    importing = Importing(site, problems, may_link=lambda site_id: site_id == site.pk or may_link(site_id))
    importing.save(site, before)
    return importing


def _merged(defaults: list[dict[str, Any]], given: dict[str, Entry], place: str) -> dict[str, Entry]:
    """A profile's entries, with the file's own on top."""
    merged = {default["name"]: Entry(place, default.items()) for default in defaults}
    for name, entry in given.items():
        merged[name] = Entry(entry.place, {**merged.get(name, {}), **entry}.items())
        merged[name].places = entry.places
    return merged


class SiteImporter:
    def __init__(self, importing: Importing) -> None:
        self.importing = importing
        self.problems = importing.problems
        self.points = PointWriter(importing)
        self._ports: dict[int, Entry] = {}
        self._devices: dict[int, Entry] = {}
        self._device_names: set[str] = set()

    def load(self, document: Entry) -> None:
        for name, entry in named(self.problems.entries(document, "ports"), self.problems).items():
            self._load_port(name, entry)
        if entries := named(self.problems.entries(document, "memory"), self.problems):
            memory, _ = Device.objects.get_or_create(
                site=self.importing.site,
                name=Device.MEMORY_NAME,
                defaults={"kind": Device.Kind.MEMORY, "label": "Memory"},
            )
            self.points.add(memory, entries)
        self.finish(document)

    def finish(self, document: Entry) -> None:
        """Link the points, load the other apps' parts, and check the site as a whole."""
        self.points.finish()
        for key, part in SITE_PARTS.items():
            if key in document:
                part.load(self.importing, document)
        for finding in check_site(self.importing.site.pk):
            subject = finding.subject
            entries = (
                self.points.entries
                if isinstance(subject, PointInfo)
                else self._devices
                if isinstance(subject, DeviceInfo)
                else self._ports
            )
            self.problems.add(entries.get(subject.id, Entry()), finding.field, str(finding))
        self.problems.raise_if_any()
        if +self.importing.changes:
            touch()

    def _load_port(self, name: str, entry: Entry) -> None:
        site, problems = self.importing.site, self.problems
        port = site.ports.filter(name=name).first() or Port(site=site)
        before = snapshot(port)
        problems.refuse_unknown(entry, {*PORT_KEYS, *LINE_KEYS, "options", "devices"})
        known_problems = len(problems)
        assign(port, entry, PORT_KEYS, problems)
        if len(problems) > known_problems:
            return
        port.options = read_options(driver_for(port.protocol).port_options, entry, port.options, problems)
        port.line = {key: entry[key] for key in LINE_KEYS if entry.get(key) is not None}
        try:
            port.line = line_settings(port).model_dump(mode="json", include=set(port.line))
        except SettingError as error:
            problems.add(entry, "url" if error.field == "url" else error.message.partition(":")[0], error.words())
            return
        self._ports[self.importing.save(port, before).pk] = entry
        for device_name, device in named(problems.entries(entry, "devices"), problems, self._device_names).items():
            self.load_device(port, device_name, device)

    def load_device(self, port: Port, name: str, entry: Entry) -> None:
        site, problems = self.importing.site, self.problems
        device = site.devices.filter(name=name).first() or Device(site=site)
        if device.kind != Device.Kind.FIELD or name == Device.MEMORY_NAME:
            problems.add(entry, "name", f"The name '{name}' is taken by Longline's own points.")
            return
        before, device.port = snapshot(device), port
        problems.refuse_unknown(entry, {*DEVICE_KEYS, "options", "commands", "points", "profile_points"})
        known_problems = len(problems)
        assign(device, entry, DEVICE_KEYS, problems)
        if not device.address:
            problems.add(entry, "address", "'address' is missing.")
        profile = self._profile(port, device, entry)
        if len(problems) > known_problems:
            return
        if profile.options and isinstance(given := entry.get("options") or {}, dict):
            entry["options"] = {**profile.options, **(device.options if entry.partial else {}), **given}
        device.options = read_options(driver_for(port.protocol).device_options, entry, device.options, problems)
        self._devices[self.importing.save(device, before).pk] = entry
        commands, points = (named(problems.entries(entry, key), problems) for key in ("commands", "points"))
        self._load_commands(port, device, _merged(profile.commands, commands, entry.where("profile")))
        self.points.add(device, _merged(profile.points, points, entry.where("profile")) if profile.points else points)

    def _profile(self, port: Port, device: Device, entry: Entry) -> Profile:
        """What to create from. An export lists every point itself, and says `profile_points: false`."""
        known = profiles_for(port.protocol)
        if device.profile and device.profile not in known:
            self.problems.add(
                entry, "profile", f"There is no profile '{device.profile}'. {suggest(device.profile, known)}"
            )
        elif device.profile and entry.get("profile_points") is not False:
            return known[device.profile]
        return Profile("", "", "", [])

    def _load_commands(self, port: Port, device: Device, entries: dict[str, Entry]) -> None:
        stored = {command.name: command for command in device.commands.all()}
        for position, (name, entry) in enumerate(entries.items()):
            command = stored.get(name) or Command(device=device)
            before, known_problems = snapshot(command), len(self.problems)
            self.problems.refuse_unknown(entry, {*COMMAND_KEYS, "options"})
            assign(command, entry, COMMAND_KEYS, self.problems)
            command.position = position
            command.options = read_options(
                driver_for(port.protocol).command_options, entry, command.options, self.problems
            )
            if len(self.problems) == known_problems:
                self.importing.save(command, before)
