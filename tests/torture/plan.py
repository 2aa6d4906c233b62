"""Turns a seed into steps. The plan depends on nothing else, so a seed can be played again.

Faults hide where two things meet, so a step is not a handful of unrelated moves. It has a few scenes, each on a line
of its own. A scene is one activity, with disturbances aimed at the same point at about the same time.
"""

import random
from dataclasses import dataclass

from tests.torture.actions.registry import ACTIVITIES, DISTURBANCES, OUTAGES, Action

SCENES = 5
LEAD = 1.5
"""Activities begin this far into their step, so that a disturbance can come first."""
LINES = {"plc": "bus", "meter": "bus"}


@dataclass(frozen=True)
class Move:
    action: Action
    key: str
    delay: float
    seed: int

    def __str__(self):
        return f"+{self.delay:.1f} s {self.action.name} {self.key}".strip()


def steps(seed, count, *, browser=True, without=()):
    """Lists of moves. A shorter plan is the beginning of a longer one."""
    dice = random.Random(seed)
    activities = [each for each in ACTIVITIES if browser or not each.browser]
    planned = [_step(dice, activities) for _ in range(count)]
    return [[move for move in step if move.action.name not in without] for step in planned]


def _pick(dice, actions):
    return dice.choices(actions, [action.weight for action in actions])[0]


def _move(dice, action, key, delay):
    return Move(action, key, round(delay, 1), dice.getrandbits(32))


def _line(key):
    device = key.partition(".")[0]
    return LINES.get(device, device)


def _step(dice, activities):
    moves = []
    scenes = {}
    while len(scenes) < SCENES:
        activity = _pick(dice, activities)
        key = dice.choice(activity.subjects)
        if _line(key) not in scenes:
            scenes[_line(key)] = activity
            moves += _scene(dice, activity, key)
    if dice.random() < 0.35:
        feared = [each for each in OUTAGES if any(each.name in activity.fears for activity in scenes.values())]
        outage = _pick(dice, dice.choice([feared or OUTAGES, OUTAGES]))
        moves.append(_move(dice, outage, "", LEAD + dice.uniform(0, 2)))
    return sorted(moves, key=lambda move: move.delay)


def _scene(dice, activity, key):
    suitable = [each for each in DISTURBANCES if each.suits(key)]
    chosen = [each for each in suitable if each.name in activity.fears and dice.random() < 0.5]
    if dice.random() < 0.4:
        chosen.append(_pick(dice, suitable))
    disturbances = [_move(dice, each, key, dice.uniform(0, 2 * LEAD)) for each in dict.fromkeys(chosen)]
    return [_move(dice, activity, key, LEAD), *disturbances]
