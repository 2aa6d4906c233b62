"""A real Chromium, and what every page must satisfy."""

import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

AXE = Path(__file__).parent.parent / "node_modules/axe-core/axe.min.js"
QUIET = ["--disable-background-networking", "--disable-component-update", "--no-pings", "--disable-gpu"]


@cache
def find_chromium():
    """The system's, or one that Playwright has downloaded. The headless shell opens a page six times as fast."""
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    caches = (Path.home() / ".cache/ms-playwright", Path.home() / "Library/Caches/ms-playwright")
    downloaded = (path for folder in caches for path in folder.glob("chromium_headless_shell-*/*/*headless?shell"))
    return next(filter(None, map(shutil.which, names)), None) or next(map(str, downloaded), None)


class Visitor:
    """Opens pages, and collects their console errors and their requests to other hosts."""

    def __init__(self, browser):
        self.browser = browser
        self.contexts = []
        self.problems = []

    def __call__(self, stack, role="engineer", site=None, path="/", **options):
        """A page of its own session, logged in and connected. `options` are Playwright's, for the context."""
        context = self.browser.new_context(
            base_url=stack.url, **{"viewport": {"width": 1440, "height": 900}, **options}
        )
        context.set_default_timeout(20_000)
        self.contexts.append(context)
        context.add_cookies([{"name": "sessionid", "value": stack.session(role, site), "url": stack.url}])
        page = context.new_page()
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("console", lambda message: message.type == "error" and self.problems.append(message.text))
        local = (stack.url, "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(local) or self.problems.append(request.url))
        page.goto(path)
        if not path.startswith("/admin/"):
            page.wait_for_selector("html[data-connected=true]", state="attached")
        return page

    def expect_errors(self, *fragments):
        """Forget the console errors that a test caused on purpose."""
        self.problems[:] = [problem for problem in self.problems if not any(part in problem for part in fragments)]


def axe_findings(page):
    """Serious and critical accessibility faults."""
    page.evaluate(AXE.read_text())
    found = page.evaluate("axe.run({resultTypes: ['violations']}).then((results) => results.violations)")
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    return [(each["id"], [node["html"][:200] for node in each["nodes"][:3]]) for each in serious]


if __name__ == "__main__" and not find_chromium() and not os.environ.get("CI"):
    try:
        subprocess.run([sys.executable, "-m", "playwright", "install", "--only-shell", "chromium"], timeout=180)
    except subprocess.TimeoutExpired:
        sys.stderr.write("Chromium could not be downloaded.\n")
