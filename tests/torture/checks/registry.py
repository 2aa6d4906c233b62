"""A check is a function of the evidence that yields violations."""

from dataclasses import dataclass

CHECKS = []


@dataclass(frozen=True)
class Violation:
    kind: str
    time: float
    text: str


def check(function):
    CHECKS.append(function)
    return function
