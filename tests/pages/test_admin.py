"""Configuration in a browser, from an empty installation on."""

import re
from threading import Event, Thread

import pytest
from playwright.sync_api import expect

from protocols.line import Line, LineSettings
from protocols.line.pty import Pty
from protocols.profiles import profiles_for
from protocols.registry import driver_for
from protocols.simulation import Simulation, wall_clock
from protocols.specs import DeviceSpec, PointSpec, PortSpec
from protocols.values import DataType
from tests.browsing import axe_findings


@pytest.fixture
def meter(tmp_path):
    """A simulated power meter at Modbus address 7. Gives the serial port that it is wired to."""
    pty, stop = Pty(tmp_path / "tty"), Event()
    listed = enumerate(profiles_for("modbus")["power_meter"].points)
    points = tuple(
        PointSpec(n, each["name"], each["address"], DataType(each["type"])) for n, each in listed if "type" in each
    )
    device = DeviceSpec(1, "meter", "7", points, profile="power_meter")
    port = PortSpec("field", "modbus", LineSettings(url=pty.path), devices=(device,))
    simulation = Simulation(Line(port.line, lambda _: pty), driver_for("modbus").simulator(port, {}, wall_clock))
    thread = Thread(target=simulation.run, args=(stop,))
    thread.start()
    yield pty.path
    stop.set()
    thread.join()
    pty.close()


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
    field(page, "URL").fill(meter)
    press(page, "Save and go on")

    press(page, "Add a device", "link")
    field(page, "Name").fill("meter")
    field(page, "Address").fill("8")
    press(page, "Save and go on")
    press(page, "Apply a profile", "link")
    page.get_by_label("Three-phase power meter").check()
    press(page, "Apply")

    # The address was wrong: the guide says so, and mending it needs no restart.
    expect(page.locator("ll-state[data-cause]")).to_contain_text("Check the cable and the unit address")
    press(page, "meter", "link")
    field(page, "Address").fill("7")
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
