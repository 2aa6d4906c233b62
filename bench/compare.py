"""Longline beside FUXA, on the same devices and the same kind of clients: python -m bench.compare [NAME ...]"""

import json
import statistics
import sys
import time
from collections.abc import Callable

import numpy as np

from bench import fuxa
from bench.load import Load, Result, run_fuxa, run_longline, site_for
from bench.measuring import scratch, verdict
from bench.slave import DRIFT, REGISTERS, Slave
from tests.stack import Stack
from tests.waiting import eventually

DAY = 86_400
TRENDED = 10
_FILL = """
import numpy as np
from django.db import connection
from bench.compare import DAY, TRENDED, day_of
from scada.bus.readings import Batch, Quality, blank_rows
from scada.history.store import merge
from scada.plant.catalog import catalog
for register, point in enumerate(catalog().devices_by_ref["bench.d0"].points[:TRENDED]):
    rows = blank_rows(np.full(DAY, point.id))
    rows["time"], rows["value"] = day_of(register, start)
    rows["quality"] = Quality.GOOD
    merge(Batch(rows))
connection.cursor().execute("PRAGMA wal_checkpoint(TRUNCATE)")
"""


def shown(title: str, result: Result) -> Result:
    print(f"  {title}: {result}", flush=True)
    return result


def throughput() -> None:
    print("10,000 changing points at 200 ms, history on, 50 clients")
    ours = shown("Longline", run_longline(Load(0.2, 50)))
    theirs = [
        shown("FUXA", run_fuxa(Load(0.2, 50), history=True)),
        shown("FUXA, fsync disabled", run_fuxa(Load(0.2, 50), history=True, fsync=False)),
        shown("FUXA, fsync disabled, 1 s, 1 client", run_fuxa(Load(1.0, 1), history=True, fsync=False)),
    ]
    best = min(each.cpu_per_100k for each in theirs)
    whole = ours.stored > 49_500 and ours.delivered > 0.999 and not ours.wrong
    print(f"All polled, stored and delivered: {verdict(whole)}. Memory: {verdict(ours.memory[1] <= 400)}")
    print(f"CPU s per 100,000 stored: {ours.cpu_per_100k:.2f} against FUXA's best {best:.2f}")
    print(f"Ratio 1/{best / ours.cpu_per_100k:.1f}: {verdict(ours.cpu_per_100k <= best / 10)}")


def latency() -> None:
    print("10,000 points at 1 s, 50 clients")
    ours = shown("Longline, history on", run_longline(Load(1.0, 50)))
    theirs = shown("FUXA, history off", run_fuxa(Load(1.0, 50), history=False))
    print(f"Ratio of p99 {ours.p99 / theirs.p99:.2f}: {verdict(ours.p99 <= theirs.p99 / 2)}")


def live() -> None:
    print("10,000 points at 200 ms, 1 client")
    ours = shown("Longline, history on", run_longline(Load(0.2, 1)))
    theirs = shown("FUXA, history off", run_fuxa(Load(0.2, 1), history=False))
    print(f"Ratio of CPU {ours.cores / theirs.cores:.2f}")


def ceiling() -> None:
    print("10,000 points, polled ever faster until some polls are missed or the recorder falls behind")
    highest = 0.0
    for rate in (125_000, 200_000, 300_000, 400_000, 600_000):
        ours = shown(f"{rate:,} a second", run_longline(Load(10_000 / rate, 1)))
        if ours.behind < 3 and ours.stored == ours.polled:
            highest = max(highest, ours.stored)
        if ours.stored < 0.98 * rate or ours.behind >= 3:
            break
    print(f"Highest rate stored without backlog, {highest:,.0f} a second: {verdict(highest >= 100_000)}")


def crowd() -> None:
    print("10,000 points at 1 s, 500 clients")
    print(f"p99 under 250 ms: {verdict(shown('Longline', run_longline(Load(1.0, 500))).p99 < 0.25)}")


def scale() -> None:
    print("Ten times the points, at 2 s")
    small = shown("10,000", run_longline(Load(2.0, 50)))
    large = shown("100,000", run_longline(Load(2.0, 50, points=100_000)))
    ratios = large.started / small.started, large.memory[1] / small.memory[1], large.cores / small.cores
    print("Start-up x{:.1f}, memory x{:.1f}, CPU x{:.1f}: {}".format(*ratios, verdict(max(ratios) <= 10)))


def day_of(register: int, start: int) -> tuple[np.ndarray, np.ndarray]:
    """Times with a poll's jitter, and drifting values."""
    jitter = np.random.default_rng(register).integers(0, 5, DAY)
    return start + np.arange(DAY) * 1000 + jitter, DRIFT[register * 997 :][:DAY]


def _timed(fetch: Callable[[], bytes]) -> tuple[float, bytes]:
    times = []
    for _ in range(11):
        began = time.monotonic()
        body = fetch()
        times.append(time.monotonic() - began)
    return statistics.median(times), body


def trend() -> None:
    """Both stores get the same day of ten points, written directly."""
    print("One point's 24 hours at 1 Hz")
    start = (int(time.time()) - DAY - 600) * 1000
    end, expected = start + DAY * 1000, day_of(1, start)[1].tolist()
    with Slave(1).running() as slave, scratch() as folder:
        with Stack(folder / "ours") as stack:
            stack.import_site(site_for(slave, 3600))
            empty = (database := folder / "ours/data/longline.sqlite3").stat().st_size
            stack.shell(f"start = {start}{_FILL}")
            our_size = (database.stat().st_size - empty) / TRENDED / DAY
            edges = {name: f"{np.datetime64(edge, 'ms')}Z" for name, edge in (("start", start), ("end", end))}
            http, path = stack.start().http(), "/api/v1/history/bench.d0.r1"
            whole, body = _timed(lambda: http.get(path, params=edges).content)
            assert [value for value in json.loads(body)["values"] if value is not None] == expected
            chart, _ = _timed(lambda: http.get(path, params={**edges, "max_points": 2000}).content)
        with fuxa.running(folder / "theirs", fsync=False) as peer:
            peer.poll(slave.ports, REGISTERS, 1.0, history=True)
            eventually(lambda: peer.stores() and peer.stored() >= 2 * REGISTERS, 120)
            their_size = peer.fill({f"t0_{register}": day_of(register, start) for register in range(TRENDED)})
            query = {"query": json.dumps({"sids": ["t0_1"], "from": start, "to": end})}
            theirs, body = _timed(lambda: peer.http.get("/api/daq", params=query).content)
            assert [float(row["value"]) for row in json.loads(body)[0]] == expected
    print(f"  Longline {chart * 1000:.0f} ms for a chart, {whole * 1000:.0f} ms whole; FUXA {theirs * 1000:.0f} ms")
    print(f"Ratio 1/{theirs / chart:.0f}: {verdict(chart <= theirs / 10)}")
    print(f"Bytes a sample: {our_size:.2f} against {their_size:.1f}: {verdict(our_size <= their_size / 5)}")


def main(names: list[str]) -> None:
    for run in (throughput, latency, live, ceiling, crowd, scale, trend):
        if run.__name__ in names or not names:
            run()


if __name__ == "__main__":
    main(sys.argv[1:])
