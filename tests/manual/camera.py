"""Saves the manual's pictures."""

import base64
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "docs/pictures"
WINDOW = {"viewport": {"width": 1200, "height": 760}, "timezone_id": "America/Chicago"}
WIDE_WINDOW = {**WINDOW, "viewport": {"width": 1440, "height": 900}}
"""Wide enough for a whole schematic beside its notes."""
QUALITY = 70
SETTLE_MS = 4000


class Camera:
    def take(self, page, name, height=None):
        """The window, or its top `height` pixels. Chromium can write WebP, but Playwright's own call cannot."""
        page.mouse.move(0, 0)
        page.wait_for_timeout(SETTLE_MS)
        size = page.viewport_size
        clip = {"x": 0, "y": page.evaluate("scrollY"), "width": size["width"], "height": height or size["height"]}
        request = {"format": "webp", "quality": QUALITY, "clip": {**clip, "scale": 1}}
        picture = page.context.new_cdp_session(page).send("Page.captureScreenshot", request)
        (FOLDER / f"{name}.webp").write_bytes(base64.b64decode(picture["data"]))

    def linger(self, page, seconds):
        """Let a trend fill, as it does while a person reads."""
        page.wait_for_timeout(1000 * seconds)


class NoCamera:
    """For following the same steps in a test."""

    def take(self, page, name, height=None):
        pass

    def linger(self, page, seconds):
        pass
