"""Whose turn it is on a line once no release is due: people's controls, machines' writes, or polls.

People go first. Machines' writes and polls share the rest of the line's time equally while both have work. Should
people keep the line busy for long, the other two get a third of it between them. So no kind of work can starve another.
"""

from enum import Enum, auto

PEOPLE_UNBROKEN = 2.0
"""Seconds for which people's controls may follow one another with nothing in between."""
PEOPLE_TO_OTHERS = 2
LONGEST_LEAD = 5.0


class Work(Enum):
    PEOPLE = auto()
    MACHINES = auto()
    POLLS = auto()


class Turns:
    def __init__(self) -> None:
        self._people_lead = 0.0
        self._machines_lead = 0.0

    def choose(self, *, people: bool, machines: bool, polls: bool, urgent: bool = False) -> Work | None:
        """Each argument says whether that kind has work ready. An `urgent` control of a person's never waits."""
        if not people:
            self._people_lead = 0.0
        elif urgent or self._people_lead < PEOPLE_UNBROKEN or not (machines or polls):
            return Work.PEOPLE
        if polls and (self._machines_lead > 0 or not machines):
            return Work.POLLS
        return Work.MACHINES if machines else None

    def spent(self, work: Work, seconds: float) -> None:
        if work is Work.PEOPLE:
            self._people_lead = min(self._people_lead + seconds, LONGEST_LEAD)
            return
        self._people_lead = max(self._people_lead - PEOPLE_TO_OTHERS * seconds, 0.0)
        if work is Work.MACHINES:
            self._machines_lead = min(self._machines_lead + seconds, LONGEST_LEAD)
        else:
            self._machines_lead = max(self._machines_lead - seconds, 0.0)
