"""A round: a new installation, one seed's steps, a time of peace, and the verdict."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from tests.torture import plan, stored
from tests.torture.actions.outages import await_recovery
from tests.torture.actions.process import look_at_alarms
from tests.torture.checks import judge
from tests.torture.checks.registry import Violation
from tests.torture.facts import Did, Ended, Outage
from tests.torture.product import Unavailable
from tests.torture.trace import Trace
from tests.torture.world import World

PEACE = 6
RECOVERY = 60


@dataclass(frozen=True)
class Options:
    product: Path = Path(__file__).parents[2]
    steps: int = 12
    postgres: bool = False
    browser: bool = True
    slack: float = 1.0
    without: tuple[str, ...] = ()


@dataclass
class Round:
    seed: int
    options: Options
    folder: Path
    trace: Trace
    violations: list[Violation]


def play(seed, options, folder):
    trace = Trace()
    broken = []
    with World() as world:
        starting = trace.add(Outage, "stop")
        world.open(trace, folder, seed, options)
        try:
            await_recovery(world)
            starting.until = time.time()
            steps = plan.steps(seed, options.steps, browser=options.browser, without=options.without)
            for number, moves in enumerate(steps, 1):
                _take_step(world, number, moves)
            _leave_in_peace(world)
            stored.collect(world)
        except Unavailable as error:
            broken.append(Violation("unavailable", time.time(), str(error)))
        finally:
            trace.save(folder / "trace.jsonl")
    return Round(seed, options, folder, trace, broken or judge(Trace.load(folder / "trace.jsonl"), options.slack))


def _take_step(world, number, moves):
    def make(move):
        time.sleep(move.delay)
        world.trace.add(Did, f"step {number}: {move}")
        move.action.run(world, move.key, random.Random(move.seed))

    with ThreadPoolExecutor(len(moves) + 1) as threads:
        list(threads.map(make, moves))
    look_at_alarms(world)


def _not_good(world):
    items = world.product.insist("GET", "points", params={"site": "plant"}).body["items"]
    good = {item["ref"] for item in items if item["quality"] == "good"}
    read = [point for point in world.editor.points.values() if point.wired and not point.timed_by_device]
    return [point.key for point in read if point.ref not in good]


def _leave_in_peace(world):
    time.sleep(PEACE)
    give_up = time.monotonic() + RECOVERY
    not_good = _not_good(world)
    while not_good and time.monotonic() < give_up:
        time.sleep(1)
        not_good = set(not_good).intersection(_not_good(world))
    world.trace.add(Ended, sorted(not_good))
    time.sleep(2)  # The recorder commits once a second.
