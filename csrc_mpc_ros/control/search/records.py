"""What a search is given, and the memory that it keeps from one slice to the next."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.control.problem import Outline, Walls
from csrc_mpc_ros.control.vehicles.base import Body
from csrc_mpc_ros.obstacles.types import Floats

Integers = NDArray[np.int64]
AxlePose = tuple[float, float, float]  # x, y and yaw
Move = tuple[float, float]  # The axle's travel (m, negative in reverse), and its turn (rad).

# Values of a gear, besides 1 for forwards and -1 for reverse.
STANDING, TURNING = 0.0, 2.0
# Columns of `Query.targets`.
TARGET_X, TARGET_Y, TARGET_YAW, FROM_BEARING, LEAD, RUN_IN, SURCHARGE = range(7)
# Columns of `Tree.nodes`, after the axle's pose. The move is the one from the node's parent.
COST, GAP, PARENT, TRAVEL, TURN, GEAR, STATE = range(3, NODE_COLUMNS := 10)
OPEN, CLOSED = 0.0, 1.0
# Items of `Tree.counts`. Work is counted in tests of a pose, so that a seeded run can be repeated.
NODES, QUEUED, WORK, EXPANDED, BEST_NODE = range(COUNTS := 5)


class Target(NamedTuple):
    """A row of `Query.targets`."""

    x: float
    y: float
    yaw: float
    from_bearing: bool = False  # The yaw counts from the direction in which the target lies.
    lead: float = 0.0  # It is for the point that lies this far ahead of the axle.
    run_in: float = 0.0  # The last move is straight, and this long.
    surcharge: float = 0.0


class Surroundings(NamedTuple):
    """The body, and all that it must keep off."""

    body: Body
    outline: Outline
    walls: Walls
    discs: Floats  # (n, 3): x, y and radius of standing obstacles, margins included
    wall_gap: float  # m: the least that the check of a plan allows
    buffer: float  # m: with more room than this, a wall costs nothing


class Agility(NamedTuple):
    """How a vehicle can move, and what that costs in metres of driving forwards."""

    moves: Floats  # (n, 2): travel and turn of each, in units of a step
    radii: tuple[float, float]  # of the arcs towards a target: wide, then tight; 0 is on the spot
    span: float
    cell: float  # m: poses that are nearer together than this count as one
    reverse_cost: float  # of a metre; infinite if it may not reverse
    spin_cost: float  # of a radian on the spot
    stop_cost: float  # of a change of gear


class Query(NamedTuple):
    surroundings: Surroundings
    agility: Agility
    start: AxlePose
    gear: float  # in which the vehicle passes the start
    floor: float  # m: no pose has a smaller gap
    targets: Floats
    tolerances: tuple[float, float]  # m and rad: a pose this near a target will do.
    miss_cost: float  # That costs this much, and twice as much at the limit.
    path: Floats  # (n, 2)
    corridor: float  # m: the furthest from the path
    straying: float  # A metre costs this much more for each metre from the path.
    low: tuple[float, float]  # the corner of `Tree.cost_to_go`
    cell: float  # m, of that grid


class Tree(NamedTuple):
    nodes: Floats  # (capacity, NODE_COLUMNS)
    keys: Integers  # An open hash table of the cells that hold a node,
    owners: Integers  # and of that node.
    queue: Floats  # (capacity, 2): a binary heap of priorities and items
    counts: Integers
    ending: Floats  # (5, 2): the moves from the best node to its target, and last the total cost
    cost_to_go: Floats  # (rows, columns)
    surcharges: Floats  # (rows, columns): for straying from the path; infinite where it is barred
