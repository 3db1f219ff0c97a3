"""The worlds of the BARN challenge, with a Jackal's body and speed, by its rules and score.

The robot has 100 s to come within 1 m of the goal. This is easier than the challenge itself, since
the whole map is known and the plant is exact.
"""

import json
import math

import numpy as np

from tight.driving import Outcome, Task
from tight.grid_planner import GridPlanner
from tight.shapes import Rectangle, cell_centres

JACKAL = Rectangle(0.508, 0.43)
LIMITS = {"max_speed": 2.0, "max_reverse_speed": 0.5, "max_acceleration": 2.5}
RADIUS, SECONDS, NEAR = 0.075, 100.0, 1.0  # of a cylinder; the time allowed; and to the goal
_CORNER, _CELLS = -6 - 1j, (320, 150)  # The grid, in the challenge's frame.
_START, _GOAL = -2.25 + 3j - _CORNER, -2.25 + 13j - _CORNER


def read_worlds(path):
    """By number: the cylinders, and the challenge's reference path, in the grid's frame."""
    return {
        int(number): tuple(
            np.array(world[key]) @ (1, 1j) - _CORNER for key in ("cylinders", "path")
        )
        for number, world in json.loads(path.read_text()).items()
    }


def task_in(number, cylinders):
    centres, occupied = cell_centres(*_CELLS), np.zeros(_CELLS, bool)
    for cylinder in cylinders:
        occupied |= abs(centres - cylinder) < RADIUS
    start, goal = (_START.real, _START.imag, 1.57), (_GOAL.real, _GOAL.imag, None)
    planner = GridPlanner(occupied, JACKAL.width / 2, goal)

    def has_arrived(state, _):
        return math.dist(state[:2], goal[:2]) < NEAR

    def touches(state):
        return JACKAL.distance(state, cylinders).min() < RADIUS

    return Task(
        number, occupied, JACKAL, LIMITS, planner, start, goal, SECONDS, touches, has_arrived
    )


def score(result, reference):
    """At most 0.5, for taking no more than twice the time of the reference path at full speed."""
    best = abs(np.diff([_START, *reference, _GOAL])).sum() / LIMITS["max_speed"]
    arrived = result.outcome is Outcome.ARRIVES
    return best / min(max(result.seconds, 2 * best), 8 * best) if arrived else 0.0
