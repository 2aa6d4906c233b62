"""Makes the pictures in docs/pictures: `python -m tests.manual [tutorial] [demo]`."""

import sys
from tempfile import TemporaryDirectory

from playwright.sync_api import expect, sync_playwright

from tests.browsing import QUIET, find_chromium
from tests.manual import demo_pages, tutorial
from tests.manual.camera import Camera

SETS = {"tutorial": tutorial.follow, "demo": demo_pages.photograph}

if __name__ == "__main__":
    names = sys.argv[1:] or list(SETS)
    if not set(names) <= set(SETS):
        sys.exit(__doc__)
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        for name in names:
            with TemporaryDirectory(prefix="longline-") as folder:
                SETS[name](browser, folder, Camera())
