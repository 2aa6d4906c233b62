from playwright.sync_api import expect

from tests.browsing import axe_findings

SITE = """
site: plant
ports: [{name: bus, protocol: modbus, url: /dev/null, enabled: false, devices: [{name: meter, address: 1}]}]
"""


def choose(page, name, text):
    page.get_by_label("File", exact=True).set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    )


def test_an_engineer_imports_a_site_and_a_map_and_exports_it(stack, visit):
    page = visit(stack, path="/import/")
    choose(page, "plant.yaml", SITE)
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("#verdict")).to_have_text("Imported")

    page.goto("/import/?device=plant.meter")
    choose(page, "map.csv", "Tag;Register;Einheit;Notes\nSupply temp;100;°F;east\n")
    expect(page.locator("#verdict")).to_have_text("One thing is unclear")
    assert axe_findings(page) == []
    page.get_by_label("Table of rows").select_option("input")
    expect(page.locator("#preview")).to_contain_text("1 point added")
    page.get_by_label("Einheit").select_option("unit")
    expect(page.locator("#preview")).to_contain_text("Ignored: 'Notes'.")
    assert stack.get("points", device="plant.meter")["count"] == 0
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("#verdict")).to_have_text("Imported")

    page.get_by_text("Point maps", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV of plant.meter").click()
    assert "Supply_temp,input:100,,°F,1,0,Supply temp" in download.value.path().read_text("utf-8")
