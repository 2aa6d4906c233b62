"""Half an hour of random line faults: python -m bench.soak [MINUTES] [--seed N].

Memory and descriptors must end flat, and every reading that was published must be in the history.
"""

import argparse
import json
import random
import sys
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from threading import Event

import numpy as np
import psutil
import redis

from bench.faulty import FAULTS, REGISTERS, FaultyLine
from bench.measuring import Usage, scratch, verdict
from scada.bus.readings import Batch, Quality, Rows
from scada.datadir import valkey_socket
from tests.protocols.rig import Rig
from tests.stack import Stack
from tests.waiting import eventually

LINES = 4
SAMPLES = 60
TENTHS = slice(None, None, SAMPLES // 10)
FLAT_MEMORY = 0.05
"""Growth from the second quarter of the run to the last, as a share. The first quarter fills caches."""
FLAT_DESCRIPTORS = 8
RECOVERY = 16.0
MOVED = "stored up to 2 ms on"


def descriptors(stack: Stack) -> Counter:
    """By process and kind."""
    found = Counter()
    for process in (psutil.Process(stack.launcher.pid), *stack.processes()):
        for descriptor in Path(f"/proc/{process.pid}/fd").iterdir():
            with suppress(FileNotFoundError):
                found[process.name(), descriptor.readlink().name.strip("[]:0123456789") or "pty"] += 1
    return found


def follow(stack: Stack, published: list[Rows], stop: Event) -> None:
    """Keeps the whole stream, apart from the product's own readers."""
    bus = redis.Redis(unix_socket_path=str(valkey_socket(stack.folder / "data")), protocol=2)
    position, ending = b"0", False
    while not ending:
        ending = stop.wait(0.5)
        for _, entries in bus.xread({"readings": position}):
            position = entries[-1][0]
            published += [Batch.decode(fields[b"rows"], b"").rows for _, fields in entries]


def browse(stack: Stack, refs: list[str], stop: Event) -> None:
    """A client that comes and goes, as leaks are often in what is left behind."""
    while not stop.is_set():
        with stack.socket() as client, suppress(TimeoutError):
            client.send("subscribe", points=refs)
            client.next("no such message", timeout=5)
        stack.get("alarms")


def torment(stack: Stack, lines: Sequence[FaultyLine], seconds: float, seed: int) -> tuple[list, list, Counter]:
    """Gives samples of usage and of descriptors, and how often each fault was made."""
    chance, began = random.Random(seed), time.monotonic()
    usage, opened, made = [], [], Counter()
    while (elapsed := time.monotonic() - began) < seconds:
        if elapsed >= len(usage) * seconds / SAMPLES:
            usage.append(Usage.of(stack.launcher.pid))
            opened.append(descriptors(stack))
        for line in lines:
            if line.fault and chance.random() < 1 / 8:
                line.fault = ""
            elif not line.fault and chance.random() < 1 / 40:
                line.fault = chance.choice(FAULTS)
                made[line.fault] += 1
        time.sleep(0.5)
    return usage, opened, made


def account(stack: Stack, lines: Sequence[FaultyLine], rows: Rows) -> Counter:
    """Each value differs from the one before, so each good reading must be stored, and be one that was served."""
    listing = "print(json.dumps({ref: point.id for ref, point in catalog().points_by_ref.items()}))"
    ids, tally = json.loads(stack.shell(f"import json; from scada.plant.catalog import catalog; {listing}")), Counter()
    for line in lines:
        for register, ref in enumerate(line.refs):
            own = rows[rows["id"] == ids[ref]]
            good = own[own["quality"] == Quality.GOOD]
            published = set(zip(good["time"].tolist(), good["value"].tolist(), strict=True))
            found = stack.get(f"history/{ref}", start="2000-01-01T00:00:00Z")
            first, last = own["time"][[0, -1]].tolist()
            samples = [each for each in zip(found["times"], found["values"], strict=True) if first <= each[0] <= last]
            stored = Counter(each for each in samples if each[1] is not None)
            gaps = {when for when, value in samples if value is None}
            turns = np.flatnonzero((own["quality"][:-1] == Quality.GOOD) & (own["quality"][1:] != Quality.GOOD))
            last_good, turned = own["time"][turns], own["time"][turns + 1]
            # History keeps a reading whose millisecond is taken, by another or by a gap, just after it.
            for when, value in published - set(stored):
                if later := next(((when + ms, value) for ms in (1, 2) if (when + ms, value) in stored), None):
                    published ^= {(when, value), later}
                    tally[MOVED] += 1
            tally["good"] += len(published)
            tally["not good"] += len(own) - len(good)
            tally["lost"] += len(published - set(stored))
            tally["doubled or invented"] += stored.total() - len(published & set(stored))
            tally["never served"] += len({value for _, value in published} - line.served(register))
            tally["gaps not marked"] += sum(
                not any(start < gap <= end + 1 for gap in gaps)
                for start, end in zip(last_good.tolist(), turned.tolist(), strict=True)
            )
    return tally


def growth(samples: Sequence[float]) -> tuple[float, float]:
    _, early, _, late = np.array_split(np.array(samples), 4)
    return float(np.median(early)), float(np.median(late))


def soak(minutes: float, seed: int) -> bool:
    with scratch() as folder, Stack(folder) as stack, Rig() as rig:
        lines = [FaultyLine(rig, f"line{number}", serial=number % 2 == 0) for number in range(LINES)]
        stack.import_site({"site": "soak", "ports": [line.port() for line in lines]})
        stack.token()
        stack.start()
        pids, published = {process.pid for process in stack.processes()}, []
        with Rig() as watchers:
            watchers.background(partial(follow, stack, published))
            watchers.background(partial(browse, stack, [ref for line in lines for ref in line.refs]))
            usage, opened, made = torment(stack, lines, minutes * 60, seed)
            for line in lines:
                line.fault = ""
            ended = time.time() * 1000
            for line in lines:
                eventually(partial(read_since, stack, line.refs[0], ended), 120, lambda: stack.log)
            recovery = time.time() - ended / 1000
        rows = np.concatenate(published)
        for line in lines:
            eventually(partial(stored_since, stack, line.refs[-1], int(rows["time"].max())), 60, lambda: stack.log)
        totals = [each.total() for each in opened]
        tally, memory, files = account(stack, lines, rows), growth([each.pss_mib for each in usage]), growth(totals)
        steady = pids == {process.pid for process in stack.processes()} and "Traceback" not in stack.log
        wrong = {what: number for what, number in tally.items() if what not in ("good", "not good", MOVED)}
        checks = {
            f"memory: {memory[0]:.0f} MiB PSS, then {memory[1]:.0f}": memory[1] <= memory[0] * (1 + FLAT_MEMORY),
            f"descriptors: {files[0]:.0f}, then {files[1]:.0f}": files[1] <= files[0] + FLAT_DESCRIPTORS,
            f"readings: {in_words(tally)}": tally["good"] > 0 and not any(wrong.values()),
            f"every line was read {recovery:.1f} s after the last fault": recovery <= RECOVERY,
            "healthy, with no process restarted and no traceback": steady and stack.healthy(),
        }
    print(f"{minutes:g} minutes, {LINES * REGISTERS} points, seed {seed}; faults: {in_words(made)}")
    print(f"CPU {usage[-1].cores_since(usage[0]):.1%} of a core")
    print(
        f"Every tenth of the way: MiB {[round(each.pss_mib) for each in usage[TENTHS]]}, descriptors {totals[TENTHS]}"
    )
    for kind in sorted(opened[-1]):
        if (counts := [each[kind] for each in opened[TENTHS]])[-1] > counts[1]:
            print(f"  {', '.join(kind)}: {counts}")
    for text, met in checks.items():
        print(f"{text}: {verdict(met)}")
    return all(checks.values())


def in_words(counts: Counter) -> str:
    return ", ".join(f"{number:,} {what}" for what, number in counts.items())


def read_since(stack: Stack, ref: str, ms: float) -> bool:
    time.sleep(0.1)
    point = stack.get(f"points/{ref}")
    return point["quality"] == "good" and datetime.fromisoformat(point["time"]).timestamp() * 1000 > ms


def stored_since(stack: Stack, ref: str, ms: int) -> bool:
    time.sleep(0.1)
    return max(stack.get(f"history/{ref}")["times"], default=0) > ms


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("minutes", nargs="?", type=float, default=30.0)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if not 0.25 <= arguments.minutes <= 2880:
        parser.error("minutes should be from 0.25 to 2880")
    sys.exit(not soak(arguments.minutes, arguments.seed))
