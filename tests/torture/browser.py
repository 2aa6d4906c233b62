"""An operator's browser, with the belt's page and the panel open. Pages stay open through edits and restarts."""

from concurrent.futures import ThreadPoolExecutor

from playwright.sync_api import Error, sync_playwright

from tests.browsing import QUIET, find_chromium
from tests.torture.product import PASSWORD


class Browser:
    """Playwright must stay on one thread, so moves hand their work to `run`."""

    def __init__(self, product):
        self._thread = ThreadPoolExecutor(1)
        self._thread.submit(self._open, product.url).result()

    def run(self, work):
        """What `work` gives, or None if the page does not offer what it looks for, as while the product is down."""
        try:
            return self._thread.submit(work).result()
        except Error:
            return None

    def close(self):
        self._thread.submit(self._chromium.close).result()
        self._thread.submit(self._playwright.stop).result()
        self._thread.shutdown()

    def _open(self, url):
        self._playwright = sync_playwright().start()
        self._chromium = self._playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        context = self._chromium.new_context(base_url=url, reduced_motion="reduce")
        context.set_default_timeout(90_000)
        self.device = context.new_page()
        self.device.goto("/login?next=/devices/plant.belt/")
        self.device.fill("[name=username]", "chief")
        self.device.fill("[name=password]", PASSWORD)
        self.device.keyboard.press("Enter")
        self.device.wait_for_selector("ll-value[data-quality=good]")
        self.panel = context.new_page()
        self.panel.goto("/panels/plant.desk/")
        self.panel.wait_for_selector(".panel[data-ready]")
        context.set_default_timeout(4000)
