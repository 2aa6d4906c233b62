"""What an operator does in the browser."""

import re
import time

from tests.torture.actions.controls import control
from tests.torture.actions.registry import activity
from tests.torture.facts import Asked, Shown

HELD_KEYS = {"belt.jog": "F1", "belt.inching": "F2"}
TOGGLE_KEY = "F3"


def _device_page(world):
    """It is opened afresh only when its address has changed."""
    page = world.browser.device
    path = f"/devices/{world.point('belt.fan').device_ref}/"
    if not page.url.endswith(path):
        page.goto(path)
    return page


def _display(world):
    return world.browser.panel.locator(".panel .window").text_content()


@activity(*HELD_KEYS, weight=3, fears="hold_database kill_web stop", browser=True)
def hold_key(world, key, random):
    """Sometimes another operator presses Stop meanwhile."""
    keyboard = world.browser.panel.keyboard
    asked = world.trace.add(Asked, [world.point(key).source or key], "hold")
    world.browser.run(lambda: keyboard.down(HELD_KEYS[key]))
    time.sleep(random.uniform(1, 3))
    if key == "belt.jog" and random.random() < 0.6:
        control(world, key, "set", 0)
        time.sleep(6)
    world.browser.run(lambda: keyboard.up(HELD_KEYS[key]))
    asked.let_go = time.time()


@activity("belt.pump", weight=1.5, browser=True)
def toggle_key(world, key, random):
    """The pump may trip while the question is up. The operator means the opposite of what the display showed."""
    keyboard = world.browser.panel.keyboard
    unit = world.unit(key)
    cell = world.point(key).place.cell
    for _ in range(2):
        world.browser.run(lambda: keyboard.press("Escape"))  # A message stays on the display until it is dismissed.
        running = unit.cells[cell]
        if ("BUSY" if running else "IDLE") not in (world.browser.run(lambda: _display(world)) or ""):
            return
        world.browser.run(lambda: keyboard.press(TOGGLE_KEY))
        if running and random.random() < 0.7:
            unit.trip(cell)
        time.sleep(2)
        world.trace.add(Asked, [key], "set", int(not running))
        world.browser.run(lambda: keyboard.press("Enter"))
        time.sleep(2)


@activity("belt.fan", "belt.conveyor", weight=1.5, fears="swap_equipment", browser=True)
def operate_from_page(world, key, random):
    """The operator means whatever equipment the dialog names."""
    value = random.randint(0, 1)
    time.sleep(random.uniform(0, 3))

    def operate():
        page = _device_page(world)
        began = time.time()
        page.get_by_label(f"Control {key.partition('.')[2].capitalize()}").first.click()
        dialog = page.locator("dialog[open]")
        dialog.get_by_role("button", name=("Stop", "Start")[value], exact=True).click()
        button = dialog.get_by_role("button", name="Operate")
        button.click(trial=True)
        named = set(re.findall("Fan|Conveyor", dialog.inner_text()))
        world.trace.add(Asked, sorted(named), "set", value, selected=began)
        button.click()

    world.browser.run(operate)
    time.sleep(1)
    world.browser.run(lambda: world.browser.device.keyboard.press("Escape"))


@activity("belt.load", fears="rescale move_address silent kill_web", browser=True)
def read_page(world, key, random):
    def read():
        row = _device_page(world).locator("table.points tr", has_text="Load")
        for text in row.locator("ll-value[data-quality=good] .reading").all_text_contents():
            world.trace.add(Shown, "page", key, float(text.replace(",", "")), tolerance=0.51)

    for _ in range(6):
        world.browser.run(read)
        time.sleep(1)
