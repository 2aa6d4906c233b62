"""The demo's panels, worked by keyboard and by touch, and a held key as a Modbus coil sees it."""

import re
import time

import pytest
from playwright.sync_api import expect

from tests.browsing import axe_findings
from tests.protocols.rig import Rig
from tests.relay import Relay
from tests.running.equipment import Meter, modbus_port
from tests.waiting import eventually

ON, OFF = "05 00 00 ff 00", "05 00 00 00 00"
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
HIGH = {"kind": "high", "limit": 90, "priority": "high", "message": "Tank is high"}
BENCH = {
    "site": "bench",
    "memory": [
        {"name": "page", "type": "uint16", "value": 0, "writable": True},
        {"name": "level", "type": "uint16", "value": 10, "writable": True, "alarms": [HIGH]},
    ],
    "panels": [
        {
            "name": "jog",
            "device": "memory",
            "trigger": "page",
            "screens": [{"lines": ["LEVEL {level 2} {level hex 2 edit}"]}, {"number": 7, "lines": ["FORCED"]}],
            "keys": [
                {"label": "Jog", "action": "momentary", "point": "drive.jog", "led": "drive.jog"},
                {"label": "Ack", "action": "acknowledge"},
                {"number": 13, "label": "Pulse", "action": "raise", "point": "drive.jog", "duration_ms": 50},
            ],
        }
    ],
}


@pytest.fixture(scope="module")
def bench(demo):
    with Rig() as rig:
        drive = Meter(rig)
        port = modbus_port("drive", drive.url, {"name": "jog", "address": "coil:0", "writable": True}, timeout_ms=3000)
        demo.import_site({**BENCH, "ports": [port]})
        demo.await_point("bench.drive.jog", 60)
        yield drive


@pytest.fixture
def relay(demo):
    with Relay(demo) as relay:
        yield relay


class Panel:
    def __init__(self, page):
        self.page = page
        self.display, self.status = page.locator(".lcd .words"), page.locator(".panel .status")
        page.wait_for_selector(".panel[data-ready]")

    def key(self, number):
        return self.page.locator(f"[data-key='{number}']")

    def type(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def tap(self, *names):
        for name in names:
            self.page.get_by_role("button", name=name, exact=True).tap()

    def shows(self, pattern):
        expect(self.display).to_have_text(re.compile(pattern))

    def says(self, text):
        expect(self.status).to_contain_text(text)


def sent(demo, ref):
    events = demo.get("events", kind="control", ref=ref)["items"]
    return [event["data"]["new"] for event in reversed(events) if event["data"]["outcome"] == "sent"]


def test_the_chiller_panel_by_keyboard(demo, visit):
    demo.await_point("campus.ch1.setpoint", 60)
    panel = Panel(visit(demo, "operator", path="/panels/device/campus.ch1/"))
    panel.shows(r"LEAVING +\d+\.\d°F RUN")
    expect(panel.key(1).get_by_role("img")).to_have_accessible_name("LED lit")
    assert axe_findings(panel.page) == []

    panel.type("ArrowDown", "ArrowRight", "7", "0", "Enter")
    panel.shows(r"70 °F is above the\s+maximum of 60 °F")
    panel.type(*"4444.", "Escape", *"46,5", "Enter")
    panel.says("to 46.5 °F: done")
    panel.shows(r"SETPOINT +46\.5°F")
    demo.await_point("campus.panel_chiller.screen", value=2)

    for _ in range(8):  # As the keyboard repeats a key that is held.
        panel.page.keyboard.down("F3")
    panel.says("to 47 °F: done")
    for _ in range(8):
        panel.page.keyboard.down("F3")
    panel.page.keyboard.up("F3")

    panel.type("F2")
    panel.shows(r"Stop\?\s+ENT=YES +CLR=NO")
    panel.type("Escape", "F1", "Enter")
    panel.says("to Start: done")
    assert (sent(demo, "campus.ch1.setpoint"), sent(demo, "campus.ch1.run")) == ([46.5, 47], [True])
    panel.type("5", "Enter")
    panel.shows(r"Running\s+\d+ h +\d\d:\d\d:\d\d")


def test_the_gas_panel_by_touch(demo, visit):
    demo.await_point("gas.sales.flow_setpoint", 60)
    page = visit(demo, "operator", path="/panels/", **PHONE)
    assert axe_findings(page) == []
    page.get_by_role("link", name="Meter station panel").tap()
    panel = Panel(page)
    panel.shows(r"SALES +\d+\.\d MCF/d █")
    panel.tap("Full screen", "F4 Flow control")
    expect(page.get_by_role("navigation", name="Main")).to_be_hidden()
    expect(page.locator(".panel")).to_be_in_viewport(ratio=1)

    matrix = page.locator(".lcd svg")
    matrix.tap(position={"x": 100, "y": matrix.bounding_box()["height"] * 3 / 8})
    panel.tap(*"2509", "Del", "0", "Enter")
    panel.says("to 2500 MCF/d: done")
    panel.shows("SETPOINT +2500 MCF/d")

    panel.key(9).evaluate("key => [1, 2].forEach(() => key.click())")  # A double tap, however slow the machine.
    expect(panel.key(9).get_by_role("img")).to_have_accessible_name("LED lit")
    panel.tap("Right", "Right", "Up", "Enter")
    panel.says("from On to Off: done")
    panel.tap("F10 Sync clock", "Enter")
    panel.says("Run command clock: done")
    assert sent(demo, "gas.memory.sampler") == [True, False]
    assert axe_findings(page) == []


def seconds_to_release(drive, press, interrupt):
    """From the interruption until the coil is told to go off. None if a slow machine had let the key go before."""
    drive.requests.clear()
    press()
    eventually(lambda: ON in drive.writes, what="the coil going on")
    polls = len(drive.requests)
    eventually(lambda: len(drive.requests) > polls + 6)  # Longer than one word from the key keeps it on.
    held, start = drive.writes == [ON], time.monotonic()
    interrupt()
    eventually(lambda: OFF in drive.writes, what="the coil going off")
    assert drive.writes == [ON, OFF]
    return time.monotonic() - start if held else None


@pytest.mark.parametrize("ending", ["key up", "finger slides off", "tab hides", "link freezes"])
def test_a_held_output_goes_off_within_a_second(demo, bench, relay, visit, ending):
    panel = Panel(visit(relay, "operator", path="/panels/bench.jog/", has_touch=True))
    page, box = panel.page, panel.key(1).bounding_box()
    fingers = page.context.new_cdp_session(page)

    def finger(kind, *heights):
        points = [{"x": box["x"] + 20, "y": box["y"] + height} for height in heights]
        fingers.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})

    press, lift = (lambda: page.keyboard.down("F1")), (lambda: page.keyboard.up("F1"))
    if ending == "finger slides off":
        press, lift = (lambda: finger("Start", 20)), (lambda: finger("End"))
    interrupt = {
        "key up": lift,
        "finger slides off": lambda: finger("Move", -60),
        "tab hides": lambda: page.evaluate("document.dispatchEvent(new Event('visibilitychange'))"),
        "link freezes": relay.flowing.clear,
    }[ending]

    def in_time():
        took = seconds_to_release(bench, press, interrupt)
        demo.await_point("bench.panel_jog.key1", value=False)
        relay.flowing.set()
        lift()
        demo.await_point("bench.drive.jog", value=False)
        page.wait_for_selector(".panel[data-ready]")
        assert bench.writes == [ON, OFF]
        return took is not None and took < 1

    assert any(in_time() for _ in range(5))  # A loaded machine can be late once.
    visit.expect_errors("WebSocket")


def test_a_dropped_connection_lets_go_and_what_was_pressed_meanwhile_is_never_sent(demo, relay, visit):
    demo.await_point("campus.meter.load_shed", 60)
    panel = Panel(visit(relay, "operator", path="/panels/campus.chiller/"))
    before = sent(demo, "campus.ch1.setpoint")
    panel.key(7).hover()
    panel.page.mouse.down()
    expect(panel.key(7).get_by_role("img")).to_have_accessible_name("LED lit")
    relay.flowing.clear()
    panel.type("F4")  # It waits in the network.
    demo.await_point("campus.meter.load_shed", value=False)
    demo.await_point("campus.panel_chiller.key7", value=False)
    panel.shows("NO CONNECTION")
    expect(panel.key(7).get_by_role("img")).to_have_accessible_name("LED not known")
    panel.type("F3")
    relay.flowing.set()
    panel.shows(r"LEAVING +\d")
    eventually(lambda: demo.get("events", search="F4 refused late")["items"], what="the late press on record")
    assert (sent(demo, "campus.ch1.setpoint"), sent(demo, "campus.meter.load_shed")) == (before, [True])
    visit.expect_errors("WebSocket")


def test_triggers_alarms_hex_and_shifted_keys(demo, bench, visit):
    panel = Panel(visit(demo, "operator", path="/panels/bench.jog/"))
    panel.shows("LEVEL 10 0A")
    demo.control("bench.memory.page", 7)
    panel.shows("FORCED")
    demo.control("bench.memory.page", 0)
    panel.shows("LEVEL")
    panel.type("Enter", "f", "e", "ArrowUp", "Enter")
    panel.shows("LEVEL ## FF")
    expect(panel.page.get_by_role("img", name="Alarm flashing")).to_be_visible()
    panel.type("End")
    panel.shows(r"1/1 P2 \d\d:\d\d +NEW\s+Tank is high")
    panel.type("F2")
    panel.shows("ACKED")
    assert demo.get("alarms", ref="bench.memory")["items"][0]["user"] == "operator"
    panel.type("Shift+F1")
    panel.says("Raise jog for 50 ms: done")


def test_a_viewer_pages_sees_passing_messages_and_follows_a_real_panel(demo, visit):
    demo.await_point("substation.rtu.breaker1", 60)
    panel = Panel(visit(demo, "viewer", path="/panels/device/substation.rtu/"))
    panel.type("F2")
    expect(panel.page.locator(".where")).not_to_contain_text("Screen 1 ")
    demo.control(device="substation.rtu", action="time_sync")
    panel.shows("Time sync")
    panel.page.locator("[data-key][aria-disabled=true]").first.click(force=True)
    panel.shows("VIEW ONLY")

    panel.page.goto("/panels/device/campus.panel1/")
    panel.shows(r"CH\d LEAVING +\d")
    expect(panel.page.locator(".key[data-down]")).to_have_count(1)
    assert axe_findings(panel.page) == []


def test_no_field_shows_a_wrong_number(demo, visit):
    cases = [
        ({"format": "decimal", "width": 4, "places": 1}, 99.94, "good", "99.9"),
        ({"format": "decimal", "width": 4, "places": 1}, 99.96, "good", "####"),
        ({"format": "decimal", "width": 4, "places": 1}, -0.01, "good", " 0.0"),
        ({"format": "decimal", "width": 3, "places": 0}, -100, "good", "###"),
        ({"format": "decimal", "width": 9, "places": 0}, 1e21, "good", "#########"),
        ({"format": "decimal", "width": 20, "places": 0}, "18446744073709551615", "good", "18446744073709551615"),
        ({"format": "decimal", "width": 5, "places": 1}, 44, "stale", "STALE"),
        ({"format": "decimal", "width": 2, "places": 0}, 44, "bad", "??"),
        ({"format": "decimal", "width": 3, "places": 0}, None, "unknown", "---"),
        ({"format": "hex", "width": 16}, "18446744073709551615", "good", "F" * 16),
        ({"format": "hex", "width": 4}, -1, "good", "####"),
        ({"format": "binary", "width": 4}, 5, "good", "0101"),
        ({"format": "binary", "width": 4}, 2.5, "good", "####"),
        ({"format": "text", "width": 4, "states": {"1": "Running"}}, True, "good", "Run…"),
        ({"format": "text", "width": 4, "states": {"1": "Running"}}, 12345, "good", "####"),
        ({"format": "bar", "width": 4, "range": [0, 100]}, 35, "good", "█▎··"),
        ({"format": "bar", "width": 4, "range": [0, 100]}, 101, "good", "███>"),
        ({"format": "bar", "width": 4, "range": [0, 100]}, 35, "bad", " BAD"),
    ]
    shown = visit(demo, "viewer", path="/panels/campus.chiller/").evaluate(
        """async cases => {
          const { showValue } = await import("/static/js/panels/fields.js");
          return cases.map(([field, value, quality]) => showValue(field, { value, quality }).text);
        }""",
        [list(case) for case in cases],
    )
    assert shown == [case[3] for case in cases]


def test_an_edit_shows_in_the_preview_and_once_saved_on_an_open_panel(demo, visit):
    wall = Panel(visit(demo, "viewer", path="/panels/gas.meters/?kiosk"))
    form = visit(demo, "engineer", path="/panels/gas.meters/")
    form.get_by_role("link", name="Edit").click()
    lines = form.locator("[name=screens-0-lines]")
    lines.fill("<b>INLET</b> {inlet.presure 6.1}")
    expect(form.locator("#preview-mistakes")).to_contain_text("Did you mean 'inlet.pressure'?")
    lines.fill("<b>INLET</b> {inlet.pressure 6.1}")
    expect(form.locator(".lcd .words")).to_have_text(re.compile(r"<b>INLET</b> +\d+\.\d"))
    form.locator("[name=_save]").first.click()
    wall.shows(r"<b>INLET</b> +\d+\.\d")
