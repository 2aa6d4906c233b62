"""A catalog that is made from the last one is the same as one that is read afresh, and leaves the last one alone."""

import json
import random
import threading
from contextlib import suppress
from dataclasses import fields

import pytest
from django.db import IntegrityError, connection, transaction
from django.db.models import RestrictedError
from django.test.utils import CaptureQueriesContext

from scada.configure.sitefile.importer import import_site
from scada.configure.sitefile.parser import read_site_file
from scada.configure.sitefile.problems import ImportFailed
from scada.plant import catalog as catalog_module
from scada.plant import edits, snapshot
from scada.plant.catalog import Catalog, DeviceInfo, PointInfo, PortInfo, SiteInfo, catalog
from scada.plant.checks import check_scope, check_site
from scada.plant.models import Command, Device, Edit, Point, Port, Site
from scada.plant.revisions import touch
from scada.plant.scope import is_linked, scope_of_edit
from tests.waiting import eventually

INFOS = (SiteInfo, PortInfo, DeviceInfo, PointInfo)


def site_file(name, registers=range(4), label=""):
    def port(port_name):
        points = [
            {"name": f"r{each}", "address": f"holding:{2 * each}", "label": label, "writable": True}
            for each in registers
        ]
        points[0]["alarms"] = [{"kind": "high", "limit": 5}]
        devices = [{"name": f"{port_name}{unit}", "address": unit, "points": points} for unit in (1, 2)]
        return {"name": port_name, "protocol": "modbus", "url": f"/dev/{name}{port_name}", "devices": devices}

    memory = [{"name": "target", "value": 1}, {"name": "twice", "expression": f"2 * a1.r{registers[0]}"}]
    return json.dumps({"site": name, "ports": [port("a"), port("b")], "memory": memory})


def flat(value):
    if isinstance(value, INFOS):
        return type(value).__name__, value.id
    if isinstance(value, list):
        return [flat(each) for each in value]
    return repr(value)


def described(info):
    return {field.name: flat(getattr(info, field.name)) for field in fields(info) if field.init}


def everything(plant):
    """In order, with each link as the id that it leads to. It also checks that links stay inside the catalog."""
    tables = dict(zip(INFOS, (plant.sites, plant.ports, plant.devices, plant.points), strict=True))
    for table in tables.values():
        for info in table.values():
            for field in fields(info):
                value = getattr(info, field.name)
                for linked in value if isinstance(value, list) else [value]:
                    assert type(linked) not in tables or tables[type(linked)][linked.id] is linked
    by_ref = (plant.sites_by_name, plant.ports_by_ref, plant.devices_by_ref, plant.points_by_ref)
    return {
        "infos": [[described(info) for info in table.values()] for table in tables.values()],
        "refs": [[(ref, info.id) for ref, info in table.items()] for table in by_ref],
        "meanings": plant.meanings.tolist(),
        "linked": [point.id for point in plant.points_where(is_linked)],
    }


class Editor:
    def __init__(self, seed):
        self.random = random.Random(seed)

    def any(self, model):
        rows = list(model.objects.order_by("pk"))
        return self.random.choice(rows) if rows else None

    def change(self, model, **choices):
        if row := self.any(model):
            name = self.random.choice(sorted(choices))
            setattr(row, name, self.random.choice(choices[name]))
            row.save()

    def name(self):
        return f"n{self.random.randrange(1000)}"

    def edit_point(self):
        self.change(
            Point,
            name=[self.name()],
            label=["", self.name()],
            address=["holding:1", "holding:40", "coil:3", "nonsense"],
            type=["", "float32", "bool", "string"],
            scale=[0, 1, 0.5],
            offset=[0.0, -0.0, 2],
            states=[{}, {"0": "Off"}],
            options=[{}, {"bit": 1}, {"bit": True}],
            source=[None, self.any(Point)],
            lower_output=[None, self.any(Point)],
            device=[self.any(Device)],
        )

    def edit_device(self):
        self.change(
            Device,
            name=[self.name()],
            label=[self.name()],
            address=["1", "7", "x"],
            enabled=[True, False],
            poll=[None, 3],
            options=[{}, {"max_registers": 1}, {"max_registers": 1.0}],
            port=[self.any(Port)],
        )

    def edit_port(self):
        self.change(
            Port,
            name=[self.name()],
            label=[self.name()],
            poll=[1, 2],
            read_only=[True, False],
            url=["/dev/other", "no url"],
            role=["master", "slave"],
            site=[self.any(Site)],
        )

    def edit_site(self):
        self.change(Site, name=[self.name()], label=[self.name()], time_zone=["UTC", "America/Chicago"])

    def edit_command(self):
        if point := self.any(Point):
            point.command = Command.objects.create(device=point.device, name=self.name(), period=5)
            point.save()
        self.change(Command, period=[2, 9], name=[self.name()], position=[0, 1])

    def add_point(self):
        if device := self.any(Device):
            Point.objects.create(device=device, name=self.name(), address=f"holding:{self.random.randrange(12)}")

    def delete(self):
        if row := self.any(self.random.choice([Point, Point, Point, Command, Device, Device, Port, Site])):
            row.delete()

    def delete_several(self):
        Point.objects.filter(name=f"r{self.random.randrange(6)}").delete()

    def load(self):
        registers = sorted(self.random.sample(range(8), 4))
        text = site_file(self.random.choice(["east", "west", "new"]), registers, self.name())
        with suppress(ImportFailed):
            import_site(read_site_file(text.encode()), delete_missing=self.random.random() < 0.5)

    def bulk_with_plain_touch(self):
        Point.objects.filter(name="r1").update(unit=self.name())
        touch()

    def roll_back(self):
        self.edit_point()
        self.edit_device()
        catalog()
        transaction.set_rollback(True)

    def step(self):
        edits = [self.edit_point] * 5 + [self.edit_device, self.edit_port, self.load] * 2
        edits += [self.edit_site, self.edit_command, self.add_point, self.delete, self.delete_several]
        edits += [self.bulk_with_plain_touch, self.roll_back]
        with suppress(IntegrityError, RestrictedError), transaction.atomic():
            self.random.choice(edits)()


@pytest.fixture
def plant(load_site):
    load_site(site_file("east"))
    return load_site(site_file("west"))


@pytest.mark.parametrize("seed", range(2))
def test_a_patched_catalog_is_the_same_as_a_fresh_one(plant, seed, monkeypatch):
    monkeypatch.setattr(edits, "MAX_LISTED", 3 if seed % 2 else 500)
    editor = Editor(seed)
    before = everything(plant)
    for _ in range(40):
        for _ in range(editor.random.choice([1, 1, 3])):
            editor.step()
        earlier, plant = plant, catalog()
        after = everything(plant)
        assert after == everything(Catalog())
        assert everything(earlier) == before
        changes = plant.changed_since(earlier)
        changed = (changes.sites, changes.ports, changes.devices, changes.points)
        for old, new, ids in zip(before["infos"], after["infos"], changed, strict=True):
            differing = [each for each in old + new if (each in old) != (each in new)]
            assert {int(each["id"]) for each in differing} <= ids
        before = after


@pytest.mark.parametrize("seed", range(2))
def test_checking_what_an_edit_touched_finds_every_site_that_it_broke(plant, seed):
    editor = Editor(seed)

    def rewire():
        editor.change(Point, type=["string", "bool", "float64"], address=["holding:2", "coil:1"], name=["r0", "x"])

    edits = [rewire, rewire, editor.edit_point, editor.edit_device, editor.add_point, editor.edit_command]
    broken = 0
    for _ in range(30):
        earlier = catalog()
        with suppress(IntegrityError), transaction.atomic():
            editor.random.choice(edits)()
            scope = scope_of_edit(earlier, catalog())
            found = [finding for site_id in plant.sites for finding in check_scope(catalog(), site_id, scope)]
            whole = [finding for site_id in plant.sites for finding in check_site(site_id)]
            assert bool(found) == bool(whole), list(map(str, whole))
            broken += bool(whole)
            transaction.set_rollback(bool(whole))
    assert 3 < broken < 27


def relabel(ref, label="New"):
    point = Point.objects.get(pk=catalog().points_by_ref[ref].id)
    point.label = label
    point.save()
    return point


def test_a_new_label_reads_one_row_and_leaves_specs_and_other_sites_as_they_were(plant):
    point = relabel("east.a1.r0")
    with CaptureQueriesContext(connection) as queries:
        later = catalog()
    plant_queries = [each["sql"] for each in queries if "plant_revision" not in each["sql"]]
    assert [sql.partition("FROM ")[2] for sql in plant_queries if "plant_" in sql and "plant_edit" not in sql] == [
        f"plant_point WHERE id IN ({point.pk})"
    ]
    assert (plant.points[point.pk].title, later.points[point.pk].title) == ("r0", "New")
    assert all(later.ports[port.id].spec is port.spec for port in plant.ports.values())
    assert later.points_by_ref["west.a1.r0"] is plant.points_by_ref["west.a1.r0"]
    changes = later.changed_since(plant)
    assert (changes.points, changes.devices) == ({point.pk}, {point.device_id})
    assert (changes.ports, changes.sites) == ({point.device.port_id}, {point.device.site_id})


def test_a_change_that_is_not_committed_shows_only_to_its_own_thread(plant):
    seen = []
    with transaction.atomic():
        relabel("east.a1.r0")
        assert catalog().points_by_ref["east.a1.r0"].title == "New"
        other = threading.Thread(target=lambda: (seen.append(catalog(60)), connection.close()))
        other.start()
        other.join()
        transaction.set_rollback(True)
    assert seen == [plant]
    assert catalog() is plant


def test_a_process_that_has_fallen_behind_the_log_reads_everything(plant, monkeypatch):
    monkeypatch.setattr(edits, "EDITS_KEPT", 2)
    for point in Point.objects.filter(name="r2"):
        point.unit = "kPa"
        point.save()
    assert Edit.objects.count() == 2
    assert [point.unit for point in catalog().points.values() if point.name == "r2"] == ["kPa"] * 8


@pytest.fixture
def slow_reading(plant, monkeypatch):
    """Every change counts as large, and reading it in the background lasts until the event is set."""
    may_finish = threading.Event()
    read_records = snapshot.read_records

    def held_up(*arguments):
        if threading.current_thread().name == "Reading the plant":
            assert may_finish.wait(30)
        return read_records(*arguments)

    monkeypatch.setattr(catalog_module, "QUICK_POINTS", 0)
    monkeypatch.setattr(snapshot, "read_records", held_up)
    yield may_finish
    may_finish.set()
    eventually(lambda: all(thread.name != "Reading the plant" for thread in threading.enumerate()))


def test_a_control_does_not_wait_for_a_change_to_another_port(plant, slow_reading):
    relabel("east.a1.r0")
    assert catalog.for_control("east.b1.r0") is plant
    assert catalog.for_control("east.b1") is plant
    assert catalog.for_port(plant.ports_by_ref["east.b"].id) is plant
    assert catalog.at_hand() is plant
    slow_reading.set()
    eventually(lambda: catalog.at_hand().points_by_ref["east.a1.r0"].title == "New")


EDITS_THAT_CONCERN_IT = {
    "point": lambda: Point.objects.filter(device__name="a1", device__site__name="east", name="r1")[0].save(),
    "neighbour": lambda: Point.objects.filter(device__name="a2", device__site__name="east", name="r2")[0].delete(),
    "device": lambda: Device.objects.get(name="a1", site__name="east").save(),
    "command": lambda: Device.objects.get(name="a1", site__name="east").commands.create(name="c"),
    "port": lambda: Port.objects.get(name="a", site__name="east").save(),
    "site": lambda: Site.objects.get(name="east").save(),
    "import": lambda: import_site(read_site_file(site_file("east", label="Other").encode())),
    "unknown": touch,
}


@pytest.mark.parametrize("edit", EDITS_THAT_CONCERN_IT.values(), ids=EDITS_THAT_CONCERN_IT)
def test_a_control_waits_for_a_change_to_its_own_port(plant, slow_reading, edit, monkeypatch):
    monkeypatch.setattr(edits, "MAX_LISTED", 3)
    edit()
    assert catalog.for_control("east.a1.r1") is not plant
    latest = catalog()
    touch()
    assert catalog.for_port(plant.ports_by_ref["east.a"].id) is not latest
