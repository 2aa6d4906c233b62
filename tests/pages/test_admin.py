"""Configuration in a browser, from an empty installation on."""

import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.browsing import axe_findings
from tests.protocols.cable import null_modem
from tests.stack import MANAGE


@pytest.fixture
def meter(stack, rig):
    """`simulate` as a power meter at Modbus address 7 and 19200 baud. Gives the serial port that it is wired to."""
    ours, theirs = null_modem(rig, garbling=True)
    options = ["--url", theirs, "--address", "7", "--baud", "19200", "--profile", "power_meter"]
    command = [sys.executable, MANAGE, "simulate", "modbus", *options]
    with subprocess.Popen(command, env=stack.environment, stdout=subprocess.PIPE) as simulator:
        try:
            assert simulator.stdout.readline().startswith(b"Simulating")
            yield ours
        finally:
            simulator.terminate()


def field(page, label):
    return page.get_by_label(f"{label}:", exact=True)


def press(page, name, role="button"):
    with page.expect_navigation():
        page.get_by_role(role, name=name, exact=True).first.click()


def test_the_guide_leads_from_an_empty_install_to_a_live_value(stack, visit, meter):
    page = visit(stack, "admin", timezone_id="America/Chicago")
    press(page, "Configure", "link")
    press(page, "Add a site", "link")
    expect(field(page, "Time zone")).to_have_value("America/Chicago")
    field(page, "Name").fill("works")
    press(page, "Save and go on")

    press(page, "Modbus", "link")
    field(page, "Name").fill("bus")
    field(page, "URL").fill("COM3")
    press(page, "Save and go on")
    expect(page.locator(".errorlist")).to_contain_text("'COM3' is not a port")
    assert axe_findings(page) == []
    field(page, "URL").fill("/dev/ttyNowhere")
    press(page, "Save and go on")

    press(page, "Add a device", "link")
    field(page, "Name").fill("meter")
    field(page, "Address").fill("7")
    press(page, "Save and go on")
    press(page, "Apply a profile", "link")
    page.get_by_label("Three-phase power meter").check()
    press(page, "Apply")

    # The guide names each mistake, and mending one leads back to the same step with no restart.
    cause = page.locator("ll-state[data-cause]")
    expect(cause).to_contain_text("/dev/ttyNowhere does not exist")
    press(page, "bus", "link")
    field(page, "URL").fill(meter)
    press(page, "Save and go on")
    expect(cause).to_contain_text("Check the cable, the unit address and the baud rate")
    expect(page.locator("ll-advice").first).to_contain_text("Compare 9600 8N1")
    press(page, "bus", "link")
    page.locator("[name$=baud]").fill("19200")
    press(page, "Save and go on")
    expect(page.locator("ll-state[data-device=meter]")).to_have_text("Answering")
    expect(page.locator("ll-value[data-quality=good][data-ref='works.meter.volts']")).to_have_text(
        re.compile(r"^4\d\d\.\d\s*V")
    )
    assert axe_findings(page) == []
    press(page, "Open the operator's page", "link")
    expect(page.locator("ll-value[data-quality=good]").first).to_be_visible()


def test_addresses_are_decoded_sources_searched_and_commands_reordered(stack, visit, tmp_path):
    points = [{"name": "level", "address": "input:0"}]
    device = {"name": "tank", "address": 1, "commands": [{"name": "first"}, {"name": "second"}], "points": points}
    port = {"name": "idle", "protocol": "modbus", "url": str(tmp_path / "none"), "enabled": False, "devices": [device]}
    stack.import_site({"site": "yard", "ports": [port]})
    page = visit(stack, "admin", path="/admin/plant/device/")
    expect(page.locator("ll-state[data-device=tank]")).to_contain_text("Disabled")
    press(page, "tank", "link")
    page.get_by_role("button", name="Move second up").click()
    assert axe_findings(page) == []
    press(page, "Save")
    expect(page.locator(".has_original .field-command")).to_have_text(["second", "first"])

    press(page, "Add point", "link")
    field(page, "Name").fill("echo")
    field(page, "Address").fill("4x")
    expect(page.locator("#decoded")).to_contain_text("not a Modbus address")
    field(page, "Address").fill("400011")
    expect(page.locator("#decoded")).to_contain_text("wire address 10")
    page.get_by_role("heading", name="Source").click()
    page.locator(".field-source .select2").click()
    page.keyboard.type("tank.lev")
    page.get_by_role("option", name="yard.tank.level").click()
    assert axe_findings(page) == []
    press(page, "Save")
    press(page, "level", "link")
    press(page, "Delete", "link")
    expect(page.locator(".deletion")).to_contain_text("Point yard.tank.echo has yard.tank.level as its source")
