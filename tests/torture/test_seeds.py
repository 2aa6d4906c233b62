"""A few short rounds with fixed seeds, and the plans that seeds give."""

import pytest

from tests.torture import plan, report
from tests.torture.actions.registry import ACTIVITIES, DISTURBANCES, OUTAGES
from tests.torture.facts import Shown, Stored, Wrote
from tests.torture.rounds import Options, play


@pytest.mark.timeout(600)
@pytest.mark.parametrize(
    ("seed", "options"),
    [
        pytest.param(1, Options(steps=3), marks=pytest.mark.browser, id="sqlite"),
        pytest.param(2, Options(steps=2, postgres=True, browser=False), marks=pytest.mark.servers, id="postgres"),
    ],
)
def test_a_round_breaks_no_promise(seed, options, tmp_path):
    played = play(seed, options, tmp_path)
    assert not played.violations, report.failure(played)
    assert {Shown, Stored, Wrote} <= set(map(type, played.trace.facts))


def test_a_seed_always_gives_the_same_steps():
    assert plan.steps(7, 20)[:5] == plan.steps(7, 5) != plan.steps(8, 5)


def test_leaving_an_action_out_changes_no_other_move():
    kept = [[move for move in step if move.action.name != "pulse"] for step in plan.steps(7, 20)]
    assert plan.steps(7, 20, without=["pulse"]) == kept != plan.steps(7, 20)


def test_every_action_gets_its_turn():
    planned = {move.action for step in plan.steps(1, 2000) for move in step}
    assert planned == {*ACTIVITIES, *DISTURBANCES, *OUTAGES}


def test_an_activity_fears_only_what_can_happen_to_it():
    for activity in ACTIVITIES:
        possible = {each.name for each in DISTURBANCES + OUTAGES if any(map(each.suits, activity.subjects))}
        assert set(activity.fears) <= possible, activity.name
