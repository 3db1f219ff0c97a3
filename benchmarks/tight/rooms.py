"""Random rooms of 6 m by 6 m, with doors and furniture, that have a proven way through.

That way lies within 1 m of the planner's path, part of which has no room to turn on the spot.
The robot has 60 s to report its arrival, within 0.3 m and 0.3 rad of the goal.
"""

import math

import numpy as np
from scipy import ndimage

from tight.driving import Task
from tight.grid_planner import GridPlanner
from tight.lattice import HEADINGS, are_connected, free_poses
from tight.shapes import CELL, Rectangle, cell_centres, cell_of

BODIES = Rectangle(0.45, 0.4), Rectangle(0.75, 0.6, -0.15), Rectangle(0.9, 0.55, 0.25)
LIMITS = {"max_speed": 0.6, "max_reverse_speed": 0.3, "max_yaw_rate": 1.0}
SIDE, SECONDS, TOLERANCE, CORRIDOR = 6.0, 60.0, 0.3, 1.0
_CENTRES = cell_centres(round(SIDE / CELL), round(SIDE / CELL))
_ENDS = 10  # points at each end of the path that do not count as being on the way


def room(seed, tables=False):
    random, body = np.random.default_rng(seed), BODIES[seed % len(BODIES)]
    while (task := _proven(random, body, seed, tables)) is None:
        pass
    return task


def _furnished(random, body):
    """One or two partitions with a door 0.2 to 0.6 m wider than the body, and 4 to 9 boxes."""
    occupied = np.ones(_CENTRES.shape, bool)
    occupied[1:-1, 1:-1] = False
    skew = random.uniform(0, 1.5) if random.random() < 0.5 else 0.0
    for _ in range(random.integers(1, 3)):
        door = *random.uniform(SIDE / 4, 3 * SIDE / 4, 2), skew + random.integers(2) * math.pi / 2
        wall, opening = (
            Rectangle(3 * SIDE, 0.1),
            Rectangle(body.width + random.uniform(0.2, 0.6), 1),
        )
        occupied |= (wall.distance(door, _CENTRES) == 0) & (opening.distance(door, _CENTRES) > 0)
    for _ in range(random.integers(4, 10)):
        box = Rectangle(random.uniform(0.08, 1.8), random.uniform(0.08, 0.8))
        occupied |= box.distance((*random.uniform(0, SIDE, 2), skew), _CENTRES) == 0
    return occupied


def _table_legs(random):
    """Two to four tables or chairs, each with four legs of one cell."""
    legs = np.zeros(_CENTRES.shape, bool)
    for _ in range(random.integers(2, 5)):
        top = Rectangle(random.uniform(0.4, 1.6), random.uniform(0.4, 0.9))
        for corner in top.corners((*random.uniform(1, SIDE - 1, 2), random.uniform(0, math.pi))):
            legs[cell_of(corner.real, corner.imag)] = True
    return legs


def _proven(random, body, seed, tables):
    """A task in a new room, or None if that is too easy or has no way."""
    occupied = _furnished(random, body)
    if tables:
        occupied |= _table_legs(random)
    free = free_poses(occupied, body)
    is_tight = ~free.all(axis=0)
    if not (free & is_tight).any():
        return None
    # Each end is drawn from the tight places alone, half of the time.
    pools = (free & is_tight if random.random() < 0.5 else free for _ in range(2))
    ends = [tuple(random.choice(np.argwhere(pool))) for pool in pools]
    start, goal = ((_CENTRES[e[1:]].real, _CENTRES[e[1:]].imag, HEADINGS[e[0]]) for e in ends)
    planner = GridPlanner(occupied, min(body.width / 2, body.length / 2 - abs(body.ahead)), goal)
    cells = tuple(np.transpose([cell_of(*point) for point in planner.path_from(start)]))
    if not is_tight[cells][_ENDS:-_ENDS].any():
        return None
    off_path = np.ones_like(occupied)
    off_path[cells] = False
    if not are_connected(
        free & (CELL * ndimage.distance_transform_edt(off_path) < CORRIDOR), *ends
    ):
        return None
    walls = _CENTRES[occupied]

    def has_arrived(state, status):
        misses = math.dist(state[:2], goal[:2]), abs(math.remainder(state[2] - goal[2], math.tau))
        return status == "arrived" and max(misses) < TOLERANCE

    def touches(state):
        return body.overlaps_cells(state, walls)

    return Task(seed, occupied, body, LIMITS, planner, start, goal, SECONDS, touches, has_arrived)
