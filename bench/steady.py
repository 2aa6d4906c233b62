"""Processor time under a steady load, against FUXA's recorded figures: python -m bench.steady [stored] [live]

`bench.compare throughput` and `live` measure FUXA too, which takes far longer and needs it installed.
"""

import sys

from bench.compare import shown
from bench.load import Load, run_longline
from bench.measuring import verdict

FUXA_CPU_PER_100K = 22.3
"""Seconds for 100,000 stored values, at its best. Both figures are from the machine in docs/performance.md."""
FUXA_LIVE_CORES = 0.26


def stored() -> None:
    print("10,000 changing points at 200 ms, history on, 50 clients")
    ours = shown("Longline", run_longline(Load(0.2, 50)))
    ratio = FUXA_CPU_PER_100K / ours.cpu_per_100k
    whole = ours.stored > 49_500 and ours.delivered > 0.999 and not ours.wrong
    print(f"All polled, stored and delivered, without which the figure is too low: {verdict(whole)}")
    print(f"CPU s per 100,000 stored: {ours.cpu_per_100k:.2f}, 1/{ratio:.1f} of FUXA's best: {verdict(ratio >= 30)}")


def live() -> None:
    print("10,000 changing points at 200 ms, history on, 1 client")
    ours = shown("Longline", run_longline(Load(0.2, 1)))
    cores = ours.cores * 50_000 / ours.polled
    ratio = cores / FUXA_LIVE_CORES
    print(f"{cores:.1%} of a core for all polls, {ratio:.2f} times FUXA's with no history: {verdict(ratio <= 1)}")


if __name__ == "__main__":
    for run in (stored, live):
        if run.__name__ in sys.argv[1:] or not sys.argv[1:]:
            run()
