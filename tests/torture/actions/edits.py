"""Edits of every kind of field, through the site file, a point map, or the API."""

import time

from tests.torture.actions.registry import disturbance
from tests.torture.editor import upload

ANALOGS = (
    "plc.target", "plc.limit", "meter.volts", "belt.load", "well.depth", "well.total", "gas.static", "gas.soft",
    "chiller.leaving", "rtu.kilovolts", "station.head", "station.demand",
)  # fmt: skip
MOVABLE = (
    "plc.valve", "plc.heater", "plc.target", "meter.volts", "belt.load", "well.depth", "well.total", "gas.static",
    "gas.soft", "chiller.leaving", "chiller.setpoint", "rtu.kilovolts", "rtu.breaker", "station.head", "station.demand",
)  # fmt: skip


def _update(world, key, part, **fields):
    """`part` is the point's `entry`, its `device` or its `port`."""
    return world.editor.edit(lambda points: getattr(points[key], part).update(fields))


def _for_a_while(random, block, unblock):
    if block():
        time.sleep(random.uniform(4, 7))
        assert unblock(), "An edit that lifts a block was refused."


def _use_spare(entry):
    entry["address"], entry["_spare"] = entry["_spare"], entry["address"]


@disturbance(*ANALOGS, weight=2)
def rescale(world, key, random):
    fields = {"scale": random.choice([1, 0.5, 0.25]), "offset": random.choice([0, 10]), "unit": random.choice("AVW")}

    def as_point_map(points):
        point = points[key]
        table = f"name,scale,offset,unit\n{point.entry['name']},{point.scale},{point.offset},{fields['unit']}\n"
        return upload(world.product, table, kind="points", device=point.device_ref)

    world.editor.edit(lambda points: points[key].entry.update(fields), random.choice([None, as_point_map]))


@disturbance(*MOVABLE, weight=2)
def move_address(world, key, random):
    world.editor.edit(lambda points: _use_spare(points[key].entry))


@disturbance("meter.volts", "meter.energy", weight=2)
def move_device(world, key, random):
    world.editor.edit(lambda points: _use_spare(points[key].device))


@disturbance("meter.energy", weight=4)
def retype(world, key, random):
    fields = random.choice([("uint16", "ABCD"), ("uint32", "ABCD"), ("uint32", "CDAB")])
    _update(world, key, "entry", type=fields[0], order=fields[1])


@disturbance("belt.fan", "belt.conveyor", weight=2)
def swap_equipment(world, key, random):
    """Each of two names passes to the other's machine."""

    def swap(points):
        one = points["belt.fan"].entry
        other = points["belt.conveyor"].entry
        for field in ("address", "label"):
            one[field], other[field] = other[field], one[field]

    world.editor.edit(swap)


@disturbance()
def relabel(world, key, random):
    """Fields that change nothing about what the point means."""
    time.sleep(random.uniform(0, 2))
    suffix = random.randrange(100)

    def change(points):
        point = points[key]
        point.entry.update(label=f"{point.equipment} {suffix}", group=f"Group {suffix % 2}", key=suffix % 2 == 0)

    world.editor.edit(change)


@disturbance()
def rename(world, key, random):
    part = random.choice(["entry", "entry", "device", "port"])
    suffix = random.getrandbits(24)

    def change(points):
        renamed = getattr(points[key], part)
        renamed.update(renamed_from=renamed["name"], name=f"{renamed['_key'].rpartition('.')[2]}_{suffix}")

    world.editor.edit(change)


@disturbance(weight=2)
def retune_port(world, key, random):
    field, values = random.choice([("tries", (2, 3)), ("baud", (19200, 9600)), ("char_timeout_ms", (150, 100))])

    def change(points):
        port = points[key].port
        port[field] = values[port.get(field) == values[0]]

    world.editor.edit(change)


@disturbance(weight=0.5)
def change_period(world, key, random):
    _update(world, key, "device", poll=world.point(key).port["poll"] * random.choice([1, 0.8, 1.2]))


@disturbance(weight=0.5)
def restart_port(world, key, random):
    world.product.call("POST", f"ports/plant.{world.point(key).port['name']}/restart")


@disturbance()
def read_only(world, key, random):
    _for_a_while(
        random,
        lambda: _update(world, key, "port", read_only=True),
        lambda: _update(world, key, "port", read_only=False),
    )


@disturbance()
def disable_port(world, key, random):
    _for_a_while(
        random,
        lambda: _update(world, key, "port", enabled=False),
        lambda: _update(world, key, "port", enabled=True),
    )


@disturbance()
def off_scan(world, key, random):
    def scan(on):
        def send(points):
            return world.product.insist("POST", f"devices/{points[key].device_ref}/scan", json={"on_scan": on}).ok

        return world.editor.edit(lambda points: points[key].device.update(enabled=on), send)

    _for_a_while(random, lambda: scan(False), lambda: scan(True))
