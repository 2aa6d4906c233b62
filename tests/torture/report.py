"""What a run prints."""

from collections import Counter, defaultdict

from tests.torture.facts import Asked, Configured, Did, Lag, Outage, Shown, Stored, Wrote
from tests.torture.rounds import Options

COUNTED = {
    Did: "moves",
    Asked: "requests",
    Wrote: "acting frames",
    Configured: "configurations",
    Outage: "starts and outages",
    Shown: "values shown",
    Stored: "samples",
}
SHOWN_OF_A_KIND = 3


def replay_command(played):
    options = played.options
    words = [f"--seed {played.seed} --steps {options.steps}"]
    if options.postgres:
        words.append("--postgres")
    if not options.browser:
        words.append("--no-browser")
    if options.slack != 1:
        words.append(f"--slack {options.slack}")
    if options.product != Options.product:
        words.append(f"--product {options.product}")
    if options.without:
        words.append(f"--without {' '.join(options.without)}")
    return f'make torture ARGS="{" ".join(words)}"'


def headline(played):
    facts = played.trace.facts
    counts = Counter(map(type, facts))
    figures = ", ".join(f"{counts[kind]} {words}" for kind, words in COUNTED.items())
    lag = sum(fact.seconds for fact in facts if isinstance(fact, Lag))
    length = max(fact.time for fact in facts) - min(fact.time for fact in facts)
    return f"Seed {played.seed}: {len(played.violations)} violations in {length:.0f} s ({figures}, {lag:.0f} s of lag)."


def story(trace, violations):
    """The moves, with the first few violations of each kind among them."""
    entries = [(fact.time, f"  {fact.what}") for fact in trace.facts if isinstance(fact, Did)]
    seen = Counter()
    for violation in violations:
        seen[violation.kind] += 1
        if seen[violation.kind] <= SHOWN_OF_A_KIND:
            entries.append((violation.time, f"VIOLATION {violation.kind}: {violation.text}"))
    start = min(fact.time for fact in trace.facts)
    return "\n".join(f"{time - start:7.1f} {text}" for time, text in sorted(entries))


def failure(played):
    ending = f"The trace and the product's log are in {played.folder}. To play it again: {replay_command(played)}"
    return f"{story(played.trace, played.violations)}\n{ending}"


def summary(violations_by_seed):
    seeds = defaultdict(list)
    for seed, violations in violations_by_seed.items():
        for violation in violations:
            seeds[violation.kind].append(seed)
    lines = [f"{kind}: {len(found)}, with seeds {sorted(set(found))}" for kind, found in sorted(seeds.items())]
    return "\n".join(lines) or f"No violation in {len(violations_by_seed)} rounds."
