"""Open pages and panels while the plant is edited. Each test has a site of its own, made of memory points."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.browsing import axe_findings
from tests.pages.test_panels import Panel, sent
from tests.relay import Relay

SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 400 99"><rect id="box" width="300" height="80"/></svg>'
HIGH = {"kind": "high", "limit": 90, "message": "Tank is high"}
WATCH = """() => {
  window.seen = new Set();
  const note = () => seen.add(document.querySelector("main").textContent.replace(/\\s+/g, " "));
  new MutationObserver(note).observe(document.body, { subtree: true, childList: true, characterData: true });
}"""


def load(stack, site, *memory, **more):
    """Through the import page, which is much quicker than starting a command."""
    file = {"file": ("site.yaml", json.dumps({"site": site, "memory": memory, **more}))}
    preview = stack.http().post("/import/preview/", data={"kind": "site"}, files=file).text
    seal = re.search(r"[0-9a-f]{64}", preview)
    assert seal, preview
    assert (
        "Imported" in stack.http().post("/import/preview/", data={"kind": "site", "confirm": seal[0]}, files=file).text
    )


def level(**changes):
    return {"name": "level", "label": "Old tank", "type": "uint16", "value": 11, "unit": "ft", "key": True, **changes}


def switch(**changes):
    return {"name": "run", "label": "Fan", "type": "bool", "value": False, "writable": True, **changes}


EDITED = level(label="New sump", value=22, unit="cm")


@pytest.mark.parametrize(
    ("site", "path"),
    [
        ("device", "/devices/device.memory/"),
        ("cards", "/sites/cards/"),
        ("drawn", "/mimics/drawn.yard/"),
        ("pens", "/trends/?pen=pens.memory.level"),
    ],
)
def test_a_page_takes_the_new_description_and_never_mixes_it_with_the_old(stack, visit, site, path):
    mimics = [
        {"name": "yard", "svg": SVG, "bindings": [{"element": "box", "kind": "readout", "point": "memory.level"}]}
    ]
    load(stack, site, level(), mimics=mimics)
    page = visit(stack, "operator", path=path)
    value = page.locator(f"main ll-value[data-ref='{site}.memory.level']").first
    expect(value).to_have_text("11ft")
    page.evaluate(WATCH)
    load(stack, site, EDITED)
    expect(value).to_have_text("22cm")
    texts = page.evaluate("[...seen]")
    assert "New sump" in texts[-1]
    labelled_old = [re.sub("The settings of Old tank.*", "", text) for text in texts]
    assert not [text for text in labelled_old if re.search("Old tank.*22(cm|ft)|11cm", text)]


def test_values_are_kept_back_while_the_page_cannot_be_redrawn(stack, visit):
    load(stack, "held", level())
    page = visit(stack, "viewer", path="/devices/held.memory/")
    value = page.locator("table ll-value")
    expect(value).to_have_text("11ft")
    page.route("**/devices/held.memory/", lambda route: route.abort())
    load(stack, "held", EDITED)
    expect(page.locator("#outdated")).to_contain_text("could not be brought up to date")
    expect(value).to_have_text("—unknown")
    page.unroute("**/devices/held.memory/")
    expect(page.get_by_role("row", name="New sump")).to_contain_text("22cm")
    expect(page.locator("#outdated")).to_be_hidden()
    visit.expect_errors("ERR_FAILED")


def test_an_edit_made_while_the_connection_was_lost_is_taken_up(stack, visit):
    load(stack, "away", level())
    with Relay(stack) as relay:
        page = visit(relay, "operator", path="/devices/away.memory/?point=level")
        expect(page.locator("dialog .present")).to_contain_text("11ft")
        relay.flowing.clear()
        expect(page.locator("#connection")).to_be_visible()
        load(stack, "away", EDITED, switch())
        relay.flowing.set()
        faceplate = page.get_by_role("dialog", name="New sump")
        expect(faceplate).to_contain_text("The settings of Old tank have been changed")
        expect(faceplate.locator(".present")).to_contain_text("22cm")
        expect(page.locator("[data-control='away.memory.run']")).to_be_enabled()
        page.close()
    visit.expect_errors("WebSocket", "ERR_")


def test_a_selection_is_withdrawn_when_its_point_is_edited(stack, visit):
    load(stack, "dialog", switch())
    page = visit(stack, "operator", path="/devices/dialog.memory/")
    page.get_by_role("button", name="Control Fan").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("button", name="On").click()
    expect(dialog).to_contain_text("Set Fan from Off to On")
    load(stack, "dialog", switch(label="Conveyor"))
    expect(dialog.get_by_role("alert")).to_contain_text("dialog.memory.run is now Conveyor")
    expect(dialog.get_by_role("button")).to_have_text(["Close"])
    assert axe_findings(page) == []
    dialog.get_by_role("button", name="Close").click()
    expect(page.get_by_role("button", name="Control Conveyor")).to_be_focused()
    assert sent(stack, "dialog.memory.run") == []


def test_a_select_from_a_page_that_has_not_heard_of_an_edit_is_refused(stack, visit):
    load(stack, "deaf", switch())
    page = visit(stack, "operator", path="/devices/deaf.memory/")

    def without_news(route):
        server = route.connect_to_server()
        server.on_message(lambda text: '"points"' in text or route.send(re.sub(',"edition":[^,}]*', "", text)))

    page.route_web_socket("**/ws/live", without_news)
    page.reload()
    page.get_by_role("button", name="Control Fan").click()
    load(stack, "deaf", switch(states={0: "Run", 1: "Trip"}))
    page.get_by_role("dialog").get_by_role("button", name="On").click()
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("have changed since it was shown")


def test_an_operate_that_gets_no_answer_is_unknown_until_the_server_says(stack, visit):
    load(stack, "mute", switch())
    with Relay(stack) as relay:
        page = visit(relay, "operator", path="/devices/mute.memory/")
        page.get_by_role("button", name="Control Fan").click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_role("button", name="On").click()
        expect(dialog.get_by_role("button", name="Operate")).to_be_enabled()
        relay.flowing.clear()
        dialog.get_by_role("button", name="Operate").click()
        expect(dialog.get_by_role("button", name="Cancel")).to_have_count(0)
        expect(dialog.get_by_role("status")).to_contain_text("Outcome unknown")
        relay.flowing.set()
        expect(dialog.get_by_role("status")).to_have_text(re.compile("Done|Cancelled|Expired"))
        assert ("Done" in dialog.get_by_role("status").inner_text()) == (sent(stack, "mute.memory.run") == [True])
        page.close()
    visit.expect_errors("WebSocket", "ERR_")


def test_a_button_that_could_not_be_redrawn_does_not_work_the_point_that_has_its_name_now(stack, visit):
    load(stack, "button", switch())
    page = visit(stack, "operator", path="/devices/button.memory/")
    page.route("**/devices/button.memory/", lambda route: route.abort())
    load(stack, "button", switch(label="Conveyor", states={0: "Idle", 1: "Go"}))
    expect(page.locator("table ll-value")).to_have_text("—unknown")
    page.get_by_role("button", name="Control Fan").click()
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("button.memory.run is now Conveyor")
    expect(page.get_by_role("dialog").get_by_role("button")).to_have_text(["Close"])
    visit.expect_errors("ERR_FAILED")


def test_search_results_follow_an_edit(stack, visit):
    load(stack, "sought", level())
    page = visit(stack, "viewer", path="/events/")
    page.get_by_role("button", name="Search").first.click()
    page.get_by_role("dialog").get_by_role("combobox").fill("sought level")
    expect(page.get_by_role("dialog").get_by_role("option")).to_have_text(re.compile("Old tank.*11ft"))
    load(stack, "sought", EDITED)
    expect(page.get_by_role("dialog").get_by_role("option")).to_have_text(re.compile("New sump.*22cm"))


def test_pages_follow_a_change_of_role(stack, visit):
    load(stack, "roles", switch(), level(value=95, alarms=[HIGH]))
    device = visit(stack, "operator", "roles", "/devices/roles.memory/")
    alarms = visit(stack, "operator", "roles", "/alarms/")
    row = alarms.get_by_role("row").filter(has_text="Tank is high")
    expect(row.get_by_role("button", name="Acknowledge")).to_be_visible()
    held = "from scada.accounts.models import *; held = GroupRole.objects.filter(sites__name='roles')"
    stack.shell(f"{held}; held.update(role=Role.VIEWER)")
    expect(device.get_by_role("button", name="Control Fan")).to_have_count(0)
    expect(row.get_by_role("button")).to_have_count(0)
    expect(row).to_be_visible()
    stack.shell(f"{held}; [each.sites.clear() for each in held]")
    expect(device.locator("main")).to_contain_text("you may no longer see it")
    expect(row).to_have_count(0)
    visit.expect_errors("404")


def test_a_ports_page_follows_an_edit_and_withdraws_its_question(stack, visit):
    def port(label, address):
        devices = [{"name": "unit", "label": label, "address": address}]
        return [{"name": "bus", "protocol": "modbus", "url": "/dev/null", "enabled": False, "devices": devices}]

    load(stack, "line", ports=port("Fan drive", 1))
    page = visit(stack, path="/ports/line.bus/")
    page.get_by_label("Filter", exact=True).fill("kept")
    page.get_by_role("button", name="Restart port").click()
    load(stack, "line", ports=port("Conveyor drive", 2))
    expect(page.get_by_role("dialog", name="Not done")).to_be_visible()
    page.get_by_role("button", name="Close").click()
    expect(page.locator(".port-device")).to_contain_text("Conveyor drive")
    expect(page.get_by_label("Filter", exact=True)).to_have_value("kept")
    page.get_by_role("button", name="Restart port").click()
    expect(page.get_by_role("dialog", name="Restart")).to_be_visible()


def open_panel(stack, visit, site, *keys):
    """Its points are run, level (which can be edited, and has an alarm) and page (its trigger)."""
    screens = [{"lines": ["{run STOP|RUN} {level 3 edit}"]}, {"number": 7, "lines": ["FORCED"]}]
    panel = {"name": "p", "device": "memory", "trigger": "page", "screens": screens, "keys": keys}
    points = level(writable=True, step=2, alarms=[HIGH]), {"name": "page", "value": 0, "writable": True}
    load(stack, site, switch(value=True), *points, panels=[panel])
    opened = Panel(visit(stack, "operator", path=f"/panels/{site}.p/"))
    opened.shows("RUN +11")
    return opened


STOP = {"label": "Stop", "action": "set", "point": "run", "value": "0", "confirm": True}


def test_a_question_names_its_action_and_only_that_is_sent(stack, visit):
    toggle = {"label": "Pump", "action": "toggle", "point": "run", "confirm": True, "led": "run"}
    panel = open_panel(
        stack, visit, "asks", toggle, {"label": "Up", "action": "raise", "point": "level", "confirm": True}
    )
    panel.type("F1")
    panel.shows(r"Pump: Off\?")
    stack.control("asks.memory.run", False)
    expect(panel.key(1).get_by_role("img")).not_to_have_accessible_name("LED lit")
    panel.type("Enter")
    panel.says("to Off: done")
    panel.type("F2")
    panel.shows(r"Up: 13 ft\?")
    stack.control("asks.memory.level", 50)
    panel.type("Enter")
    panel.says("has changed to 50 ft. Nothing sent")
    assert (sent(stack, "asks.memory.run"), sent(stack, "asks.memory.level")) == ([False, False], [50])


def test_enter_does_nothing_after_a_forced_screen_took_a_question_or_an_entry(stack, visit):
    panel = open_panel(stack, visit, "forced", STOP)
    stack.control("forced.memory.level", 95)
    expect(panel.page.get_by_role("img", name="Alarm flashing")).to_be_visible()
    panel.key(1).focus()  # Enter must not press it again.
    panel.type("F1")
    stack.control("forced.memory.page", 1000)
    panel.shows("NEW")
    panel.type("Enter")
    panel.shows(r"NOT SENT: Stop\.\s+The screen changed")
    panel.type("Home", "ArrowRight", "4")
    stack.control("forced.memory.page", 7)
    panel.shows("FORCED")
    panel.type("2", "Enter")
    panel.says("NOT SENT: Old tank")
    assert not stack.get("alarms", ref="forced")["items"][0]["acknowledged"]
    assert (sent(stack, "forced.memory.run"), sent(stack, "forced.memory.level")) == ([], [95])


def test_enter_does_nothing_after_a_question_has_timed_out(stack, visit):
    panel = open_panel(stack, visit, "slow", STOP)
    panel.type("F1")
    panel.page.evaluate("const now = performance.now.bind(performance); performance.now = () => now() + 11_000; 0")
    panel.shows("It waited too long")
    panel.type("Enter")
    panel.says("NOT SENT: Stop")
    assert sent(stack, "slow.memory.run") == []


def test_an_edit_drops_an_entry_and_ends_a_hold_which_the_key_does_not_start_again(stack, visit):
    panel = open_panel(stack, visit, "edit", {"label": "Call"}, {"action": "momentary", "point": "run"})
    panel.type("ArrowRight", "5")
    load(stack, "edit", level(writable=True, unit="cm"))
    panel.shows("Panel was edited")
    panel.type("Enter")
    panel.says("NOT SENT: Old tank")
    panel.page.wait_for_selector(".panel[data-ready]")
    panel.page.keyboard.down("F2")
    panel.says("Hold Fan at On: done")
    load(stack, "edit", level(writable=True, unit="m"))
    panel.shows("HOLD ENDED")
    stack.await_point("edit.memory.run", value=False)
    panel.page.keyboard.down("F2")  # As the keyboard repeats it.
    panel.shows("STOP")
    assert (sent(stack, "edit.memory.run"), sent(stack, "edit.memory.level")) == ([True], [])


def test_stop_in_another_browser_ends_a_hold_and_the_holder_is_told(stack, visit):
    keys = {"label": "Stop", "action": "set", "point": "run", "value": "0"}, {"action": "momentary", "point": "run"}
    holder = open_panel(stack, visit, "jog", *keys)
    other = Panel(visit(stack, "engineer", path="/panels/jog.p/"))
    other.shows("RUN")
    holder.page.keyboard.down("F2")
    holder.says("Hold Fan at On: done")
    other.type("F1")
    other.says("to Off: done")
    holder.says("HOLD ENDED It was turned off elsewhere")
    holder.shows("STOP")
    assert sent(stack, "jog.memory.run") == [True, False]
