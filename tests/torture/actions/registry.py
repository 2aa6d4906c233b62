"""The three kinds of action. Each is a function of the world, a point's key and a seeded `random.Random`."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Action:
    run: Callable
    weight: float
    subjects: tuple[str, ...] = ()
    """The keys of the points that it suits. With none, it suits any."""
    fears: tuple[str, ...] = ()
    """The actions that are paired with it more often than chance would."""
    browser: bool = False

    @property
    def name(self):
        return self.run.__name__

    def suits(self, key):
        return not self.subjects or key in self.subjects


ACTIVITIES = []
DISTURBANCES = []
OUTAGES = []


def _control_writer(actions):
    def declare(*subjects, weight=1.0, fears="", browser=False):
        def register(run):
            actions.append(Action(run, weight, subjects, tuple(fears.split()), browser))
            return run

        return register

    return declare


activity = _control_writer(ACTIVITIES)
"""What people, remote masters and the process do to a point."""
disturbance = _control_writer(DISTURBANCES)
"""What happens meanwhile to that point, its device or its port. It puts back whatever would block later steps."""
outage = _control_writer(OUTAGES)
"""What happens to the whole product. A step has one at most."""
