from playwright.sync_api import expect

from tests.browsing import axe_findings
from tests.running.long_history import ALL_OF_IT, fill


def start(page, address):
    page.evaluate("(address) => import('/static/js/exports.js').then((each) => each.startExport(address))", address)


def test_an_export_shows_its_progress_on_every_page_and_can_be_cancelled(stack, visit):
    page = visit(fill(stack), path="/events/")
    exports = page.get_by_role("region", name="Exports")
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    assert download.value.suggested_filename == "events.csv"
    expect(exports).to_contain_text("The file is ready.")
    expect(exports).to_have_count(0)

    with page.expect_download() as download:
        start(page, f"/api/v1/trend-table.csv?{ALL_OF_IT}")
    page.goto("/alarms/")
    expect(exports).to_contain_text("MB so far")
    assert 0 < exports.get_by_role("progressbar").evaluate("(bar) => bar.value") < 1
    exports.get_by_role("button", name="Cancel").click()
    expect(exports).to_contain_text("The export was cancelled.")
    assert download.value.failure()

    start(page, f"/api/v1/trend-table.xlsx?{ALL_OF_IT}")
    expect(exports).to_contain_text("A workbook takes at most 2,000,000 samples.")
    assert axe_findings(page) == []
