"""What goes wrong with devices. `Unit` says what each trouble is."""

import time

from tests.torture.actions.registry import activity, disturbance


def _suffer(unit, kind, seconds):
    with unit.suffering(kind):
        time.sleep(seconds)


@disturbance()
def silent(world, key, random):
    _suffer(world.unit(key), "silent", random.uniform(2, 8))


@disturbance("plc.valve", "plc.up", "plc.heater", "plc.target", "plc.forward")
def silent_neighbour(world, key, random):
    _suffer(world.unit("meter.volts"), "silent", random.uniform(5, 8))


@disturbance()
def slow(world, key, random):
    _suffer(world.unit(key), "slow", random.uniform(6, 9))


@disturbance()
def late(world, key, random):
    _suffer(world.unit(key), "late", random.uniform(1, 4))


@disturbance()
def lossy(world, key, random):
    _suffer(world.unit(key), "lossy", random.uniform(3, 7))


@disturbance()
def mute(world, key, random):
    _suffer(world.unit(key), "mute", random.uniform(4, 7))


@disturbance()
def sluggish(world, key, random):
    _suffer(world.unit(key), "sluggish", random.uniform(5, 8))


@disturbance()
def restart_device(world, key, random):
    unit = world.unit(key)
    _suffer(unit, "silent", random.uniform(0.2, 2))
    world.field.lines[world.point(key).line].restart(unit)


@activity("rtu.kilovolts", weight=0.5)
def restart_on_a_noisy_line(world, key, random):
    unit = world.unit(key)
    with unit.suffering("lossy"):
        world.field.lines["harris"].restart(unit)
        time.sleep(9)


@activity("meter.energy", "gas.static", weight=0.5)
def fail_for_long(world, key, random):
    _suffer(world.unit(key), random.choice(["silent", "refusing", "refusing"]), 22)
