"""The states of ISA-18.2, as one table. No I/O and no clock."""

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
    ((State.NORMAL, *LISTED), Action.SUPPRESSED, State.SUPPRESSED),
    ((State.SUPPRESSED,), Action.UNSUPPRESSED, State.NORMAL),
    ((State.NORMAL, *LISTED, State.SHELVED, State.SUPPRESSED), Action.TAKEN_OUT, State.OUT_OF_SERVICE),
    ((State.OUT_OF_SERVICE,), Action.PUT_BACK, State.NORMAL),
    ((*LISTED, *HIDDEN), Action.REMOVED, State.NORMAL),
]
TRANSITIONS = {(before, action): after for states, action, after in _ROWS for before in states}
"""What is not here leaves the state as it is."""


class Standing(NamedTuple):
    """A state, with the two facts that go on being followed while the state hides them."""

    state: State = State.NORMAL
    active: bool = False
    """The alarm's condition holds."""
    suppressing: bool = False
    """The condition that suppresses it holds."""


def advance(standing: Standing, action: Action) -> tuple[Standing, list[Action]]:
    """The next standing, and the transitions that led to it."""
    state, active, suppressing = standing
    active = {Action.RAISED: True, Action.CLEARED: False, Action.REMOVED: False}.get(action, active)
    suppressing = {Action.SUPPRESSED: True, Action.UNSUPPRESSED: False, Action.REMOVED: False}.get(action, suppressing)
    if (state, action) not in TRANSITIONS:
        return Standing(state, active, suppressing), []
    state, taken = TRANSITIONS[state, action], [action]
    if state is State.NORMAL and (suppressing or active):  # It has come out of hiding.
        taken.append(Action.SUPPRESSED if suppressing else Action.RAISED)
        state = TRANSITIONS[state, taken[-1]]
    return Standing(state, active, suppressing), taken
