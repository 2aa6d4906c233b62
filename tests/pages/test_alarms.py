"""Alarms on the running product: from a simulator to two browsers and a webhook, and through kill -9."""

import re

import pytest
from playwright.sync_api import expect

from protocols.modbus.addresses import Table
from tests.browsing import axe_findings
from tests.protocols.rig import Rig
from tests.receivers import Webhook
from tests.running.equipment import Meter, modbus_port
from tests.waiting import eventually

LEVEL = "plant.tank.level"
# Playwright's own scripts can count as a user's gesture, so the browser's refusal is played here.
BLOCK_SOUND = """
  let pressed = false;
  addEventListener("pointerdown", () => { pressed = true; }, true);
  const state = Object.getOwnPropertyDescriptor(BaseAudioContext.prototype, "state").get;
  Object.defineProperty(AudioContext.prototype, "state", {
    get() { return pressed ? state.call(this) : "suspended"; },
  });
  const start = OscillatorNode.prototype.start;
  OscillatorNode.prototype.start = function (when) { window.beeps = true; start.call(this, when); };
"""


@pytest.fixture(scope="module")
def tank(stack):
    with Rig() as rig:
        meter = Meter(rig)
        alarm = {
            "kind": "high",
            "limit": 60000,
            "priority": "high",
            "message": "Tank <b>high</b>",
            "guidance": "Drain.",
        }
        level = {"name": "level", "address": "holding:0", "writable": True, "alarms": [alarm]}
        door = {"name": "door", "type": "bool", "value": False, "writable": True, "alarms": [{"kind": "state"}]}
        stack.import_site(
            {"site": "plant", "ports": [modbus_port("tank", meter.url, level, timeout_ms=1000)], "memory": [door]}
        )
        stack.await_point(LEVEL)
        yield meter


def fill(tank, level):
    """In the simulator itself, as the process would."""
    with tank.simulation.lock:
        tank.simulation.simulator.units[1].written[Table.HOLDING, 0] = level


def row(page, ref=LEVEL):
    return page.locator(f".alarm-row[data-ref='{ref}']")


def test_an_alarm_is_seen_in_two_browsers_and_acknowledged_in_one(stack, tank, visit):
    operator, engineer = visit(stack, "operator", path="/alarms/"), visit(stack, "engineer", path="/alarms/")
    operator.add_init_script(BLOCK_SOUND)
    operator.reload()
    horn = operator.locator("#horn")
    expect(horn).to_contain_text("Sound blocked")
    horn.click()
    expect(horn).to_have_text("Horn on")
    expect(engineer.locator("#alarm-message")).to_have_text("No alarms")

    with stack.socket() as program:
        fill(tank, 61000)
        sent = program.next("alarm", lambda message: message["alarm"]["point"] == LEVEL)["alarm"]
    assert sent in stack.get("alarms")["items"]
    for page in (operator, engineer):
        expect(row(page)).to_have_attribute("data-state", "unacknowledged")
        expect(row(page)).to_contain_text("Tank <b>high</b>: 61000 (limit 60000)Drain.")
        expect(page.locator("#alarm-counts > [data-priority=high]")).to_have_attribute("data-count", "1")
    expect(row(engineer).get_by_role("link", name="Trend")).to_have_attribute(
        "href", f"/trends/?pen={LEVEL}&related=true"
    )
    assert axe_findings(engineer) == []

    eventually(lambda: operator.evaluate("window.beeps"))
    operator.get_by_role("button", name="Silence").click()
    expect(horn).to_have_text("Horn on")
    operator.get_by_role("button", name="Acknowledge 1 shown").click()
    stack.control("plant.memory.door", True)
    expect(horn).to_have_text("Silence")
    operator.get_by_label("Comment").fill("Draining")
    operator.keyboard.press("Enter")
    for page in (operator, engineer):
        expect(row(page)).to_have_attribute("data-state", "acknowledged")
        expect(row(page)).to_contain_text("operator: Draining")
        expect(row(page, "plant.memory.door")).to_have_attribute("data-state", "unacknowledged")

    row(operator, "plant.memory.door").get_by_role("button", name="Shelve").click()
    operator.get_by_label("Reason").fill("Painters are in")
    operator.keyboard.press("Enter")
    expect(row(engineer, "plant.memory.door")).to_have_count(0)
    engineer.get_by_label("Show").select_option("shelved")
    expect(row(engineer, "plant.memory.door")).to_contain_text("Painters are in")


def test_states_and_shelves_survive_kill_9_and_an_excursion_meanwhile_is_noticed(stack, tank, visit):
    fill(tank, 61000)
    (alarm,) = eventually(lambda: stack.get("alarms", ref=LEVEL)["items"])
    stack.http().post(f"/api/v1/alarms/{alarm['id']}/acknowledge")
    before = stack.get("alarms", ref="plant.memory", state="all")
    raised = stack.get("alarm-history", ref=LEVEL, action="raised")["count"]
    page = visit(stack, "operator", path="/")
    with Webhook() as webhook:
        stack.shell(
            "from scada.alarms.models import *\n"
            f"NoticeRule.objects.create(recipient=Recipient.objects.create(name='Duty', url='{webhook.url}'))"
        )
        stack.process("alarms").suspend()
        for level in (100, 62000, 100):
            fill(tank, level)
            stack.await_point(LEVEL, value=level)
        expect(page.locator("#alarm-trouble")).to_contain_text("New alarms cannot be raised")
        stack.kill("alarms")
        expect(page.locator("#alarm-message")).to_contain_text("62000", timeout=60_000)
        assert eventually(lambda: [post for post in webhook.posts if "62000" in post["message"]], 60)
    assert stack.get("alarm-history", ref=LEVEL, action="raised")["count"] == raised + 1
    assert stack.get("alarms", ref="plant.memory", state="all") == before
    page.get_by_role("button", name="Acknowledge the top alarm").click()
    eventually(lambda: not stack.get("alarms", ref=LEVEL)["items"])


def test_a_silent_device_is_one_alarm_and_shows_in_history_and_performance(stack, tank, visit):
    tank.simulation.faults().silent = True
    page = visit(stack, "operator", path="/alarms/history/?action=raised", viewport={"width": 390, "height": 800})
    expect(page.locator("#lines tr").first).to_contain_text("tank does not answer", timeout=60_000)
    assert [alarm["kind"] for alarm in stack.get("alarms", ref="plant.tank")["items"]] == ["device"]
    assert axe_findings(page) == []
    page.get_by_role("link", name="Performance").click()
    expect(page.locator("#worst")).to_contain_text("tank does not answer")
    expect(page.locator("#total")).to_have_text(re.compile(r"^[1-9]\d* in all"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert axe_findings(page) == []
