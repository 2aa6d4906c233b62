"""Torture the whole product with random controls, edits and faults. See docs/torture.md."""

import argparse
import itertools
import random
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

from tests.torture import report
from tests.torture.actions.registry import ACTIVITIES, DISTURBANCES, OUTAGES
from tests.torture.checks import judge
from tests.torture.rounds import Options, play
from tests.torture.trace import Trace


def _arguments():
    actions = [action.name for action in ACTIVITIES + DISTURBANCES + OUTAGES]
    parser = argparse.ArgumentParser(prog="python -m tests.torture", description=__doc__)
    add = parser.add_argument
    add("--minutes", type=float, default=0, help="begin new rounds for this long (default: one round)")
    add("--seed", type=int, default=random.randrange(10**6), help="the first round's; each later one adds 1")
    add("--steps", type=int, default=Options.steps, help="in each round")
    add("--postgres", action="store_true", help="use PostgreSQL in place of SQLite")
    add("--product", type=Path, default=Options.product, help="the checkout to test")
    add("--keep-going", action="store_true", help="go on after a round with a violation")
    add("--keep-files", action="store_true", help="keep the folder of a round with no violation too")
    add("--slack", type=float, default=1, help="multiply every allowance of time by this")
    add("--no-browser", action="store_true")
    add("--without", nargs="+", default=[], choices=actions, metavar="ACTION", help="leave these moves out")
    add("--judge", type=Path, metavar="TRACE", help="only check a saved trace")
    return parser.parse_args()


def _say(text):
    sys.stdout.write(f"{text}\n")
    sys.stdout.flush()


def main():
    given = _arguments()
    if given.judge:
        trace = Trace.load(given.judge)
        violations = judge(trace, given.slack)
        _say(report.story(trace, violations))
        return bool(violations)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    browser = not given.no_browser
    options = Options(given.product.resolve(), given.steps, given.postgres, browser, given.slack, tuple(given.without))
    end = time.monotonic() + 60 * given.minutes
    found = {}
    for seed in itertools.count(given.seed):
        played = play(seed, options, Path(tempfile.mkdtemp(prefix=f"torture-{seed}-")))
        found[seed] = played.violations
        _say(report.headline(played))
        if played.violations:
            _say(report.failure(played))
        elif not given.keep_files:
            shutil.rmtree(played.folder)
        if time.monotonic() > end or (played.violations and not given.keep_going):
            break
    _say(report.summary(found))
    return any(found.values())


if __name__ == "__main__":
    sys.exit(main())
