"""The device page and the Events page when things go wrong."""

import signal

import pytest
from playwright.sync_api import expect

from tests.browsing import axe_findings
from tests.protocols.rig import Rig
from tests.running.equipment import Meter, modbus_port

PAGE = "/devices/plant.meter/"
VOLTS = "ll-value[data-ref='plant.meter.volts']"
RUN = "button[data-control='plant.meter.run']"


@pytest.fixture(scope="module")
def meter(stack):
    with Rig() as rig:
        meter = Meter(rig)
        run = {"name": "run", "address": "coil:0", "writable": True, "states": {0: "Stop", 1: "Start"}}
        listed = modbus_port("meter", meter.url, {"name": "volts", "address": "holding:0"}, run, timeout_ms=400)
        stack.import_site({"site": "plant", "ports": [listed]})
        yield meter


def expect_quality(page, quality):
    expect(page.locator(VOLTS).first).to_have_attribute("data-quality", quality)


def test_values_turn_stale_on_screen_when_the_engines_are_killed(stack, meter, visit):
    page = visit(stack, "viewer", path=PAGE)
    expect_quality(page, "good")
    expect(page.locator(RUN)).to_have_count(0)
    stack.kill("engines")
    expect(page.locator(VOLTS).first).to_contain_text("stale")
    expect_quality(page, "good")


def test_a_lost_connection_is_plain_and_what_was_pressed_is_never_sent(stack, meter, visit):
    page = visit(stack, "operator", path=PAGE)
    page.locator(RUN).first.click()
    dialog = page.get_by_role("dialog").last
    dialog.get_by_role("button", name="Start").click()
    expect(dialog.get_by_role("button", name="Operate")).to_be_enabled()
    assert axe_findings(page) == []
    web = stack.process("web")
    web.send_signal(signal.SIGSTOP)  # The socket stays open, as when a cable is cut.
    try:
        expect(page.locator("#connection")).to_contain_text("Connection lost")
        expect_quality(page, "stale")
        expect(dialog.get_by_role("button", name="Operate")).to_be_hidden()
        expect(dialog.get_by_role("button", name="Start")).to_be_disabled()
        expect(page.locator(RUN).first).to_be_disabled()
    finally:
        web.send_signal(signal.SIGCONT)
    expect(page.locator("#connection")).to_be_hidden()
    expect_quality(page, "good")
    assert meter.writes == []
    visit.expect_errors("WebSocket")


def test_a_tag_out_shows_its_note_to_others_and_reaches_the_events_page(stack, meter, visit):
    note = "<script>alert('x')</script> guard off"
    page, events = visit(stack, "operator", path=PAGE), visit(stack, "operator", path="/events/?search=guard")
    page.locator("button[data-tag-out='plant.meter']").click()
    page.get_by_label("Why?").fill(note)
    page.get_by_role("dialog").get_by_role("button", name="Tag out").click()
    expect(page.locator("main ll-tag-outs")).to_contain_text(note)
    page.locator(RUN).first.click()
    page.get_by_role("dialog").get_by_role("button", name="Start").click()
    expect(page.get_by_role("dialog").get_by_role("alert")).to_have_text(f"Tagged out by operator: {note}")
    expect(events.locator("#events tr")).to_contain_text(["refused", note])
    assert axe_findings(events) == []
    with events.expect_download() as download:
        events.get_by_role("link", name="Export CSV").click()
    assert download.value.path().read_text().count(note) == 2
    assert meter.writes == []


def test_logging_out_closes_the_sessions_other_pages(stack, meter, visit):
    page = visit(stack, "viewer", "plant", path=PAGE)
    other = page.context.new_page()
    other.goto("/events/")
    other.get_by_text("viewer-plant", exact=True).first.click()
    other.get_by_role("button", name="Log out").click()
    expect(page.get_by_role("button", name="Log in")).to_be_visible()
    visit.expect_errors("401", "WebSocket")
