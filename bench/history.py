"""The historian on a large store: python -m bench.history [--samples 100_000_000] [--points 10_000]

It runs `serve` and stands in for the engines: it publishes drifting 12-bit readings as fast as the recorder takes them,
and then at a plant's pace while it reads trends through the API. Set DATABASE_URL to measure an empty PostgreSQL.
"""

import argparse
import os
import time
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Thread
from typing import Any

import django
import numpy as np
from numpy.typing import NDArray

from scada.bus.readings import Batch, Quality, blank_rows, now_ms
from tests.stack import Stack
from tests.waiting import eventually

DAY_MS = 86_400_000
YEAR_MS = 365 * DAY_MS
REPLY = 100
"""Points in one device's reply."""
CHART_POINTS = 2000
chance = np.random.default_rng(0)


def drift(shape: int | tuple[int, ...]) -> NDArray[np.int64]:
    """Steps of a converter that never rests, so that every reading is a sample."""
    return chance.choice([-3, -2, -1, 1, 2, 3], shape)


def scaled(counts: NDArray[np.int64]) -> NDArray[np.float64]:
    """4 to 20 mA over 12 bits: no value is a short decimal."""
    return 4 + (counts % 4096) * (16 / 4095)


class Plant:
    def __init__(self, ids: list[int], period_ms: int) -> None:
        self.period_ms, self.scans = period_ms, 0
        self.published: list[tuple[int, float]] = []
        """For the last point, to compare with what is stored."""
        self._rows = blank_rows(ids)
        self._rows["quality"], self._rows["lifetime"] = Quality.GOOD, DAY_MS
        self._counts = chance.integers(0, 4096, len(ids))

    def scan(self, at: int, batch_size: int) -> None:
        from scada.bus.stream import publish

        rows = self._rows
        self._counts += drift(len(rows))
        rows["value"] = scaled(self._counts)
        rows["time"] = at + np.repeat(chance.integers(0, 8, len(rows) // REPLY), REPLY)
        for start in range(0, len(rows), batch_size):
            publish(Batch(rows[start : start + batch_size]))
        self.published.append((int(rows["time"][-1]), float(rows["value"][-1])))
        self.scans += 1

    def run(self, stop: Event) -> None:
        due = now_ms()
        while not stop.wait(max(due - now_ms(), 0) / 1000):
            self.scan(due, REPLY)
            due += self.period_ms


def site_of(points: int) -> dict[str, Any]:
    listed = [{"name": f"p{number}", "address": f"holding:{number}"} for number in range(1000)]
    devices = [{"name": f"d{unit}", "address": unit, "points": listed} for unit in range(1, points // 1000 + 1)]
    port = {"name": "bus", "protocol": "modbus", "url": "/dev/null", "enabled": False, "devices": devices}
    return {"site": "bench", "ports": [port]}


def backlog() -> float | None:
    """In seconds. None once all is stored."""
    from scada.bus.groups import backlogs

    found = backlogs()["recorder"]
    return found.seconds if found.needed_from else None


def cpu_of(process: Any) -> float:
    return float(sum(process.cpu_times()[:2]))


def fill(stack: Stack, plant: Plant, ids: list[int], samples: int) -> int:
    """Gives the time at which the first point's year and the second's day end."""
    from scada.history.samples import Samples
    from scada.history.store import merge_samples

    scans = max(samples - YEAR_MS // 10_000 - DAY_MS // 1000, len(ids)) // len(ids) + 1
    first = now_ms() - scans * plant.period_ms
    began = time.monotonic()
    for point_id, span, step in ((ids[0], YEAR_MS, 10_000), (ids[1], DAY_MS, 1000)):
        times = np.arange(first - span, first, step)
        times += chance.integers(0, 8, len(times))
        merge_samples(point_id, Samples(times, scaled(2048 + np.cumsum(drift(len(times))))))
    print(f"Merging a year at 10 s and a day at 1 Hz: {time.monotonic() - began:.1f} s")
    recorder = stack.process("recorder")
    began, worked = time.monotonic(), cpu_of(recorder)
    for number in range(scans):
        plant.scan(first + number * plant.period_ms, 1000)
        eventually(lambda: (backlog() or 0) < 1.5, 120)
    eventually(lambda: backlog() is None, 120)
    count, seconds, cpu = scans * len(ids), time.monotonic() - began, cpu_of(recorder) - worked
    print(f"Flat out: {count / seconds:,.0f} samples/s, at {cpu / count * 1e6:.2f} µs of the recorder's CPU each")
    return first


def timed(work: Callable[[], object], runs: int, pause: float) -> str:
    times = []
    for _ in range(runs):
        time.sleep(pause)
        began = time.perf_counter()
        work()
        times.append((time.perf_counter() - began) * 1000)
    return f"median {np.median(times):.1f} ms, p95 {np.percentile(times, 95):.1f} ms, worst {max(times):.1f} ms"


def ask(stack: Stack, ref: str, start: int, end: int, **more: int) -> Any:
    span = {name: datetime.fromtimestamp(ms / 1000, UTC).isoformat() for name, ms in (("start", start), ("end", end))}
    return stack.http().get(f"/api/v1/history/{ref}", params=span | more).raise_for_status()


def read_while_recording(stack: Stack, plant: Plant, points: int, end: int, seconds: float) -> None:
    from scada.events.journal import record

    recorder, stop = stack.process("recorder"), Event()
    began, worked, scans = time.monotonic(), cpu_of(recorder), plant.scans
    memory = recorder.memory_full_info().pss
    publisher = Thread(target=plant.run, args=(stop,))
    publisher.start()
    try:
        assert len(ask(stack, "bench.d1.p1", end - DAY_MS, end).json()["times"]) == 86_400
        for title, ref, start, more in (
            ("A year at 10 s, for a chart", "bench.d1.p0", end - YEAR_MS, {"max_points": CHART_POINTS}),
            ("A day at 1 Hz, for a chart", "bench.d1.p1", end - DAY_MS, {"max_points": CHART_POINTS}),
            ("A day at 1 Hz, every sample", "bench.d1.p1", end - DAY_MS, {}),
        ):
            until = now_ms() if more else end
            print(f"{title}: {timed(partial(ask, stack, ref, start, until, **more), 20, 0.13)}")
        writes = max(int((seconds - (time.monotonic() - began)) / 0.037), 100)
        print(f"Writing a journal entry, as a control must: {timed(lambda: record('note', 'bench'), writes, 0.037)}")
        print(f"Backlog: {backlog() or 0:.1f} s")
    finally:
        stop.set()
        publisher.join()
    count, elapsed, cpu = (plant.scans - scans) * points, time.monotonic() - began, cpu_of(recorder) - worked
    print(f"At {count / elapsed:,.0f} samples/s the recorder takes {cpu / elapsed:.1%} of a core")
    print(f"Its memory (PSS): {memory / 2**20:.0f} MiB, then {recorder.memory_full_info().pss / 2**20:.0f} MiB")


def report_size() -> None:
    from django.db import connection

    from scada.history.sql import query
    from scada.history.usage import usage

    pages = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    size = query(pages if connection.vendor == "sqlite" else "SELECT pg_database_size(current_database())")[0][0]
    used = usage()
    print(f"{used.samples:,} samples take {used.size / used.samples:.2f} bytes each in rows")
    print(f"The whole database is {size / 1e6:,.0f} MB: {size / used.samples:.2f} bytes a sample")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100_000_000, help="in the store before trends are read")
    parser.add_argument("--points", type=int, default=10_000, help="a multiple of 1,000")
    parser.add_argument("--rate", type=int, default=50_000, help="samples a second while trends are read")
    parser.add_argument("--seconds", type=float, default=120, help="at that rate; long enough to seal every shelf")
    options = parser.parse_args()
    given = {name: os.environ[name] for name in ("DATABASE_URL",) if name in os.environ}
    with TemporaryDirectory() as folder, Stack(Path(folder), **given) as stack:
        stack.import_site(site_of(options.points))
        os.environ.pop("REDIS_URL", None)
        os.environ.update(stack.environment, DJANGO_SETTINGS_MODULE="scada.settings")
        django.setup()
        from scada.plant.models import Point

        points = Point.objects.filter(device__port__name="bus")
        ids = list(points.values_list("pk", flat=True))
        plant = Plant(ids, round(1000 * len(ids) / options.rate))
        stack.start()
        end = fill(stack, plant, ids, options.samples)
        read_while_recording(stack, plant, len(ids), end, options.seconds)
        eventually(lambda: backlog() is None, 120)
        found = ask(stack, points.get(pk=ids[-1]).ref, end, now_ms() + DAY_MS).json()
        assert list(zip(found["times"], found["values"], strict=True)) == plant.published, "The stored samples differ"
        print(f"All {len(plant.published):,} readings of the point that was checked are stored exactly")
        report_size()


if __name__ == "__main__":
    main()
