"""The facts of one round, and their file."""

import json
import time

from tests.torture.facts import Fact


class Trace:
    def __init__(self, facts=()):
        self.facts = list(facts)

    def add(self, kind, *fields, **named):
        """Record a fact as of now. The caller may fill in the rest of it later."""
        fact = kind(time.time(), *fields, **named)
        self.facts.append(fact)
        return fact

    def withdraw(self, fact):
        self.facts.remove(fact)

    def save(self, path):
        with path.open("w") as file:
            for fact in sorted(self.facts, key=lambda fact: fact.time):
                file.write(json.dumps({"fact": type(fact).__name__, **vars(fact)}) + "\n")

    @classmethod
    def load(cls, path):
        kinds = {kind.__name__: kind for kind in Fact.__subclasses__()}
        rows = map(json.loads, path.read_text().splitlines())
        return cls(kinds[row.pop("fact")](**row) for row in rows)
