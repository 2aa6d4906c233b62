"""Whether a device answers, as a state table. `protocols.scanner` explains the whole and raises the triggers.

                       REPLY       RETRY          CROSS_CHECK          GIVE_UP   ABANDON
    UNTRIED            ANSWERING   FIRST_RETRY    FIRST_CROSS_CHECK    SILENT    -
    FIRST_RETRY        ANSWERING   -              FIRST_CROSS_CHECK    SILENT    UNTRIED
    FIRST_CROSS_CHECK  ANSWERING   -              -                    SILENT    UNTRIED
    ANSWERING          -           RETRYING       CROSS_CHECKING       SILENT    -
    RETRYING           ANSWERING   -              CROSS_CHECKING       SILENT    ANSWERING
    CROSS_CHECKING     ANSWERING   -              -                    SILENT    ANSWERING
    SILENT             ANSWERING   -              -                    -         -

A dash leaves the state as it is. The first three rows are the next three for a device that has never been heard.
"""

from enum import Enum, auto


class State(Enum):
    UNTRIED = auto()
    FIRST_RETRY = auto()
    FIRST_CROSS_CHECK = auto()
    ANSWERING = auto()
    RETRYING = auto()
    CROSS_CHECKING = auto()
    SILENT = auto()


class Trigger(Enum):
    REPLY = auto()
    """The device sent a valid frame, even if only to refuse."""
    RETRY = auto()
    """A poll got no reply, and has tries left."""
    CROSS_CHECK = auto()
    """A poll has used up its tries, and the device has another poll that may still work."""
    GIVE_UP = auto()
    """That other poll got no reply either, or there is none."""
    ABANDON = auto()
    """The retry or cross-check ended and proved nothing, as when the line was opened again."""


NEVER_HEARD = frozenset({State.UNTRIED, State.FIRST_RETRY, State.FIRST_CROSS_CHECK})
"""The host has been told nothing of the device."""
IN_CONTACT = frozenset({State.ANSWERING, State.RETRYING, State.CROSS_CHECKING})
"""The host has been told that the device answers."""
CROSS_CHECKS = frozenset({State.FIRST_CROSS_CHECK, State.CROSS_CHECKING})

TRANSITIONS: dict[State, dict[Trigger, State]] = {
    State.UNTRIED: {
        Trigger.REPLY: State.ANSWERING,
        Trigger.RETRY: State.FIRST_RETRY,
        Trigger.CROSS_CHECK: State.FIRST_CROSS_CHECK,
        Trigger.GIVE_UP: State.SILENT,
    },
    State.FIRST_RETRY: {
        Trigger.REPLY: State.ANSWERING,
        Trigger.CROSS_CHECK: State.FIRST_CROSS_CHECK,
        Trigger.GIVE_UP: State.SILENT,
        Trigger.ABANDON: State.UNTRIED,
    },
    State.FIRST_CROSS_CHECK: {
        Trigger.REPLY: State.ANSWERING,
        Trigger.GIVE_UP: State.SILENT,
        Trigger.ABANDON: State.UNTRIED,
    },
    State.ANSWERING: {
        Trigger.RETRY: State.RETRYING,
        Trigger.CROSS_CHECK: State.CROSS_CHECKING,
        Trigger.GIVE_UP: State.SILENT,
    },
    State.RETRYING: {
        Trigger.REPLY: State.ANSWERING,
        Trigger.CROSS_CHECK: State.CROSS_CHECKING,
        Trigger.GIVE_UP: State.SILENT,
        Trigger.ABANDON: State.ANSWERING,
    },
    State.CROSS_CHECKING: {
        Trigger.REPLY: State.ANSWERING,
        Trigger.GIVE_UP: State.SILENT,
        Trigger.ABANDON: State.ANSWERING,
    },
    State.SILENT: {
        Trigger.REPLY: State.ANSWERING,
    },
}


def after(state: State, trigger: Trigger) -> State:
    return TRANSITIONS[state].get(trigger, state)
