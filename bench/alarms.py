"""How soon an alarm is seen, with 10,000 configured: python -m bench.alarms

Every point is read once a second, in replies of 100, by this program in an engine's place. The clock runs from
just before a reading is handed to Redis. It exits non-zero if a target is missed.
"""

import os
import random
import sys
import tempfile
import time
from threading import Event, Lock, Thread
from typing import Any

import django
import numpy as np
from playwright.sync_api import sync_playwright

from tests.browsing import QUIET, Visitor, find_chromium
from tests.stack import Stack
from tests.waiting import eventually

POINTS, REPLY, SINGLES, FLOOD = 10_000, 100, 300, 1000
TARGET_P99_MS, TARGET_FLOOD_MS = 100, 2000
NORMAL, HIGH = 50.0, 70.0

WHEN_DRAWN = """count => {
  const rows = document.getElementById("alarms");
  new MutationObserver(() => {
    if (rows.children.length >= count) requestAnimationFrame(() => setTimeout(() => { window.drawn ??= Date.now(); }));
  }).observe(rows, { childList: true });
}"""


class Field:
    """Publishes every point once a second, and a change at once."""

    def __init__(self) -> None:
        from scada.plant.catalog import catalog

        self.points = [point for point in catalog().points.values() if point.name.startswith("level")]
        self._ids = np.array([point.id for point in self.points])
        self._values = np.full(POINTS, NORMAL)
        self._lock = Lock()
        self.stop = Event()

    def scan(self) -> None:
        due = time.monotonic()
        while not self.stop.is_set():
            for start in range(0, POINTS, REPLY):
                self.send(start, REPLY)
                due += REPLY / POINTS
                time.sleep(max(due - time.monotonic(), 0))

    def send(self, start: int, count: int, value: float | None = None) -> None:
        from scada.bus.readings import Batch, Quality, blank_rows, now_ms
        from scada.bus.stream import publish

        with self._lock:
            if value is not None:
                self._values[start : start + count] = value
            rows = blank_rows(self._ids[start : start + count])
            rows["quality"], rows["time"], rows["lifetime"] = Quality.GOOD, now_ms(), 3000
            rows["value"] = self._values[start : start + count]
            publish(Batch(rows))


def singles(stack: Stack, field: Field) -> list[float]:
    """Milliseconds from each reading to its alarm on a websocket."""
    delays, chance = [], random.Random(1)
    with stack.socket() as client:
        for at in chance.sample(range(FLOOD, POINTS), SINGLES):
            time.sleep(chance.uniform(0.02, 0.06))
            began, ref = time.perf_counter(), field.points[at].ref
            field.send(at, 1, HIGH)
            client.next("alarm", lambda message, ref=ref: message["alarm"]["point"] == ref)
            delays.append((time.perf_counter() - began) * 1000)
    field.send(0, POINTS, NORMAL)
    eventually(lambda: not any(alarm["active"] for alarm in stack.get("alarms", ref="bench")["items"]), 60)
    stack.http().post("/api/v1/alarms/acknowledge", json={"alarms": stack.get("alarms")["items"]})
    return delays


def flood(stack: Stack, field: Field) -> tuple[float, float]:
    """Milliseconds until the last of them is on a websocket, and so stored, and until a browser has painted them."""
    with sync_playwright() as playwright, stack.socket() as client:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        page = Visitor(browser)(stack, path="/alarms/?ref=bench")
        page.locator("#count", has_text="0 shown").wait_for()
        page.evaluate(WHEN_DRAWN, FLOOD)
        time.sleep(2)
        began, heard = time.time(), set()
        field.send(0, FLOOD, HIGH)
        while len(heard) < FLOOD:
            heard.add(client.next("alarm", lambda message: message["alarm"]["kind"] == "high")["alarm"]["id"])
        sent = time.time()
        drawn = eventually(lambda: page.evaluate("window.drawn"), 60)
    assert stack.get("alarms", ref="bench", state="unacknowledged")["count"] == FLOOD
    assert stack.get("alarm-history", ref="bench", action="raised", limit=1)["count"] == SINGLES + FLOOD
    return (sent - began) * 1000, drawn - began * 1000


def site() -> dict[str, Any]:
    point = {"type": "float32", "unit": "ft"}
    rule = {"kind": "high", "limit": 60, "deadband": 1, "guidance": "Check the inlet valve."}
    return {"site": "bench", "memory": [{"name": f"level{n}", **point, "alarms": [{**rule}]} for n in range(POINTS)]}


def main() -> int:
    with tempfile.TemporaryDirectory() as folder, Stack(folder) as stack:
        stack.import_site(site())
        stack.start().token()
        for name in ("DATABASE_URL", "REDIS_URL"):
            os.environ.pop(name, None)
        os.environ.update(stack.environment, DJANGO_SETTINGS_MODULE="scada.settings")
        django.setup()
        field = Field()
        scanning = Thread(target=field.scan, daemon=True)
        scanning.start()
        time.sleep(3)
        process = stack.process("alarms")
        process.cpu_percent()
        time.sleep(5)
        load = process.cpu_percent()
        try:
            p50, p99 = np.percentile(singles(stack, field), [50, 99])
            sent, drawn = flood(stack, field)
        finally:
            field.stop.set()
            scanning.join()
    print(f"{POINTS:,} alarms, {POINTS:,} readings a second: the alarms process uses {load:.0f}% of a core")
    print(f"Reading to socket, {SINGLES} alarms: p50 {p50:.0f} ms, p99 {p99:.0f} ms (target {TARGET_P99_MS})")
    print(
        f"{FLOOD:,} at once: stored and sent in {sent:.0f} ms, on screen in {drawn:.0f} ms (target {TARGET_FLOOD_MS})"
    )
    return int(p99 > TARGET_P99_MS or drawn > TARGET_FLOOD_MS)


if __name__ == "__main__":
    sys.exit(main())
