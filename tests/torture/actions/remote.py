"""What remote masters do at the product's slave ports, and what a real panel does on its bus."""

import time

from tests.torture.actions.controls import even_value
from tests.torture.actions.edits import SERVED
from tests.torture.actions.registry import activity
from tests.torture.editor import upload
from tests.torture.facts import Asked, Shown

REGISTERS = {"tank.dose": 1, "plc.target": 2}
ROUNDED = 0.51


def _write(world, key, value):
    asked = world.trace.add(Asked, [key], "set", value)
    if not world.field.modbus_master.write(REGISTERS[key], value):
        asked.outcome = "refused"


@activity(*REGISTERS, fears="tag_out hold_database")
def remote_write(world, key, random):
    _write(world, key, even_value(random))


@activity("tank.dose", weight=0.4)
def remote_flood(world, key, random):
    """A PLC writes its setpoint on every scan, faster than the device can take it."""
    value = even_value(random)
    with world.unit(key).suffering("slow"):
        for _ in range(20):
            _write(world, key, value)
            time.sleep(0.7)


@activity("plc.up")
def remote_raise_and_lower(world, key, random):
    for direction in random.sample([1, -1], 2):
        seconds = random.randint(5, 30) / 10
        world.trace.add(Asked, [key], "pulse", direction, seconds)
        world.field.harris_master.move(direction, seconds)
        time.sleep(random.uniform(0.3, 2))


@activity("plc.forward", fears="slow lossy")
def remote_reversal(world, key, random):
    for _ in range(2):
        word = random.choice([0b01, 0b10, 0b01, 0b10, 0])
        world.trace.add(Asked, ["plc.forward"], "set", word & 1)
        world.trace.add(Asked, ["plc.reverse"], "set", word >> 1)
        world.field.optrol_master.write("4/0", word)
        time.sleep(2)


@activity(*SERVED, weight=1.5, fears="silent rescale move_address change_source")
def remote_read(world, key, random):
    field = world.field
    readers = {
        "gas.static": lambda: field.modbus_master.read(0),
        "belt.load": field.harris_master.read,
        "meter.volts": lambda: field.optrol_master.read("1/0"),
    }
    for _ in range(7):
        value = readers[key]()
        if value is not None:
            world.trace.add(Shown, "slave port", SERVED[key], value, ROUNDED)
        time.sleep(0.8)


@activity("plc.mixer", weight=0.5)
def write_from_another_site(world, key, random):
    """The annex's engineer makes its copy of the plant's output writable."""
    form = {"who": "annex engineer", "kind": "points", "device": "annex.copy"}
    upload(world.product, "name,writable\nmixer,yes\n", **form)
    time.sleep(3)
    asked = world.trace.add(Asked, [key], "set", random.randint(0, 1), allowed=False)
    world.field.annex_master.write_coil(0, asked.value)
    upload(world.product, "name,writable\nmixer,no\n", **form)


@activity("belt.crane", fears="tag_out stop")
def hold_real_key(world, key, random):
    """Half the time, the panel dies with its key down."""
    panel = world.unit("oiu.f1")
    asked = world.trace.add(Asked, ["oiu.f1"], "hold")
    panel.cells["key:1"] = 1
    time.sleep(random.uniform(1.5, 3))
    if random.random() < 0.5:
        panel.cells["key:1"] = 0
        asked.let_go = time.time()
        return
    with panel.suffering("silent"):
        time.sleep(3)  # Four polls go unanswered before the panel counts as dead.
        asked.let_go = time.time()
        time.sleep(6)
        panel.cells["key:1"] = 0


@activity("oiu.screen", fears="lossy late retune_port kill_engines")
def enter_at_real_panel(world, key, random):
    for _ in range(2):
        value = even_value(random)
        world.field.lines["horner"].enter(value)
        time.sleep(random.uniform(0.2, 2))
