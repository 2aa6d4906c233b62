"""The states of ISA-18.2, as one table. No I/O and no clock.

Only a person takes an unacknowledged alarm off the list. The first alarm of a trip is often suppressed by that very
trip, so suppression hides an alarm only once it has been acknowledged, and until then only keeps it from being raised
anew.
"""

from typing import NamedTuple

from django.db.models import TextChoices


class State(TextChoices):
    NORMAL = "normal"
    UNACKNOWLEDGED = "unacknowledged"
    ACKNOWLEDGED = "acknowledged"
    RETURNED = "returned"
    """Back to normal, but nobody has acknowledged it."""
    SHELVED = "shelved"
    SUPPRESSED = "suppressed"
    OUT_OF_SERVICE = "out_of_service"


class Action(TextChoices):
    RAISED = "raised"
    CLEARED = "cleared"
    ACKNOWLEDGED = "acknowledged"
    SHELVED = "shelved"
    UNSHELVED = "unshelved"
    SUPPRESSED = "suppressed"
    UNSUPPRESSED = "unsuppressed"
    TAKEN_OUT = "taken_out", "Taken out of service"
    PUT_BACK = "put_back", "Put back in service"
    REMOVED = "removed"
    """Its rule, device or port is gone."""


LISTED = (State.UNACKNOWLEDGED, State.ACKNOWLEDGED, State.RETURNED)
"""What operators are shown."""
WAITING = (State.UNACKNOWLEDGED, State.RETURNED)
"""What still needs an acknowledgement."""
HIDDEN = (State.SHELVED, State.SUPPRESSED, State.OUT_OF_SERVICE)

_ROWS: list[tuple[tuple[State, ...], Action, State]] = [
    ((State.NORMAL, *LISTED), Action.RAISED, State.UNACKNOWLEDGED),
    ((State.UNACKNOWLEDGED,), Action.CLEARED, State.RETURNED),
    ((State.ACKNOWLEDGED,), Action.CLEARED, State.NORMAL),
    ((State.UNACKNOWLEDGED,), Action.ACKNOWLEDGED, State.ACKNOWLEDGED),
    ((State.RETURNED,), Action.ACKNOWLEDGED, State.NORMAL),
    ((State.NORMAL, *LISTED, State.SHELVED, State.SUPPRESSED), Action.SHELVED, State.SHELVED),
    ((State.SHELVED,), Action.UNSHELVED, State.NORMAL),
    ((State.NORMAL, State.ACKNOWLEDGED), Action.SUPPRESSED, State.SUPPRESSED),
    ((State.UNACKNOWLEDGED,), Action.SUPPRESSED, State.UNACKNOWLEDGED),
    ((State.RETURNED,), Action.SUPPRESSED, State.RETURNED),
    ((State.UNACKNOWLEDGED,), Action.UNSUPPRESSED, State.UNACKNOWLEDGED),
    ((State.RETURNED,), Action.UNSUPPRESSED, State.RETURNED),
    ((State.SUPPRESSED,), Action.UNSUPPRESSED, State.NORMAL),
    ((State.NORMAL, *LISTED, State.SHELVED, State.SUPPRESSED), Action.TAKEN_OUT, State.OUT_OF_SERVICE),
    ((State.OUT_OF_SERVICE,), Action.PUT_BACK, State.NORMAL),
    ((State.ACKNOWLEDGED, *HIDDEN), Action.REMOVED, State.NORMAL),
    (WAITING, Action.REMOVED, State.RETURNED),
]
TRANSITIONS = {(before, action): after for states, action, after in _ROWS for before in states}
"""What is not here leaves the state as it is."""


class AlarmStatus(NamedTuple):
    """A state, with the two facts that go on being followed while the state hides them."""

    state: State = State.NORMAL
    active: bool = False
    """The alarm's condition holds."""
    suppressing: bool = False
    """The condition that suppresses it holds."""


def advance(standing: AlarmStatus, action: Action) -> tuple[AlarmStatus, list[Action]]:
    """The next standing, and the transitions that led to it."""
    state, active, suppressing = standing
    if action in (Action.RAISED, Action.CLEARED, Action.REMOVED):
        active = action is Action.RAISED
    if action in (Action.SUPPRESSED, Action.UNSUPPRESSED, Action.REMOVED):
        suppressing = action is Action.SUPPRESSED
    if (state, action) not in TRANSITIONS:
        return AlarmStatus(state, active, suppressing), []
    state = TRANSITIONS[state, action]
    if suppressing and action in (Action.RAISED, Action.CLEARED):  # Still listed, it follows its condition quietly.
        return AlarmStatus(state, active, suppressing), []
    taken = [action]
    if suppressing and state in (State.NORMAL, State.ACKNOWLEDGED):
        taken.append(Action.SUPPRESSED)
        state = TRANSITIONS[state, Action.SUPPRESSED]
    elif active and (state is State.NORMAL or action is Action.UNSUPPRESSED):  # It has come out of hiding.
        taken.append(Action.RAISED)
        state = TRANSITIONS[state, Action.RAISED]
    return AlarmStatus(state, active, suppressing), taken
