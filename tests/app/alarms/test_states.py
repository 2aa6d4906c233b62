"""The rules of the state table, over any sequence of events."""

from hypothesis import given, settings
from hypothesis import strategies as st

from scada.alarms.states import HIDDEN, TRANSITIONS, WAITING, Action, AlarmStatus, State, advance


@settings(max_examples=300)
@given(st.lists(st.sampled_from(Action), min_size=10, max_size=60))
def test_the_table_keeps_its_rules(actions):
    standing = AlarmStatus()
    active = suppressing = shelved = out = owed = False
    for action in actions:
        before = standing
        standing, taken = advance(standing, action)

        # The same story, told by independent flags in place of a table.
        was_hidden = out or shelved or suppressing
        if action is Action.REMOVED:
            active = suppressing = shelved = out = False
        active = action is Action.RAISED or (active and action is not Action.CLEARED)
        suppressing = action is Action.SUPPRESSED or (suppressing and action is not Action.UNSUPPRESSED)
        out = action is Action.TAKEN_OUT or (out and action is not Action.PUT_BACK)
        shelved = not out and (action is Action.SHELVED or (shelved and action is not Action.UNSHELVED))
        if out or shelved or action is Action.ACKNOWLEDGED:
            owed = False
        if not (out or shelved or suppressing) and (action is Action.RAISED or (was_hidden and active)):
            owed = True
        shown = {
            (True, True): State.UNACKNOWLEDGED,
            (True, False): State.ACKNOWLEDGED,
            (False, True): State.RETURNED,
            (False, False): State.NORMAL,
        }[active, owed]
        hidden = (
            State.OUT_OF_SERVICE
            if out
            else State.SHELVED
            if shelved
            else State.SUPPRESSED
            if suppressing and not owed
            else None
        )
        assert standing == (hidden or shown, active, suppressing)

        assert not ((standing.state in HIDDEN or suppressing) and Action.RAISED in taken)
        if before.state in WAITING and action not in (Action.ACKNOWLEDGED, Action.SHELVED, Action.TAKEN_OUT):
            assert standing.state in WAITING
        if suppressing and not taken:  # It follows its condition quietly.
            continue
        state = before.state
        for step in taken:
            state = TRANSITIONS[state, step]
        assert state is standing.state


def test_every_state_can_be_reached_and_left():
    moves = [(before, after) for (before, _), after in TRANSITIONS.items() if before is not after]
    assert {before for before, _ in moves} == {after for _, after in moves} == set(State)
