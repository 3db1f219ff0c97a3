"""Poses a search, runs it a slice at a time, and reads off the way that it has found."""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from csrc_mpc_ros.control.problem import Settings
from csrc_mpc_ros.control.search import records
from csrc_mpc_ros.control.search.curves import moved
from csrc_mpc_ros.control.search.hybrid import search_slice
from csrc_mpc_ros.control.search.records import (
    Agility,
    AxlePose,
    Move,
    Query,
    Surroundings,
    Target,
    Tree,
)
from csrc_mpc_ros.control.search.room import COMFORTABLE, fill_gaps
from csrc_mpc_ros.control.vehicles.base import Pose, Vehicle
from csrc_mpc_ros.control.world.footprint import moved_on, towards_body
from csrc_mpc_ros.obstacles.types import Floats

NO_DISCS: Floats = np.empty((0, 3))

# Work is counted in tests of a pose. A slice is done in each cycle. A search that has a way ends
# once it has done so much more as `_POLISHING`, and any search ends at `_MOST_WORK`.
_SLICE, _POLISHING, _MOST_WORK = 30_000, 60_000, 3_000_000
_MOST_NODES, _MOST_CELLS, _PATH_POINTS = 2**17, 12_000, 24
_CELL = 0.1  # of the body's width
_ARCS = (
    1.15,
    2.5,
    6.0,
)  # Arcs have these many turning radii, so that feedback has steering to spare.
_STOP_TIME = 0.8  # s that a change of gear loses
_REVERSE_COSTS = 1.5, 2.5  # the least and the most that a metre in reverse counts for
_STRAYING = 0.5  # This is the surcharge on a metre, at one span from the path.
_SPACING = 0.5  # cells between the poses of a way


@dataclass(frozen=True)
class Request:
    start: AxlePose
    gear: float
    targets: list[Target]  # They are all at one place.
    tolerances: tuple[float, float]
    miss_cost: float
    path: Floats  # (n, 2), to there
    corridor: float
    keeps_to_path: bool


def agility_of(vehicle: Vehicle, speed: float) -> Agility:
    """The moves of a vehicle that cruises at `speed`: arcs either way, and turns on the spot."""
    limits, radius, span = vehicle.limits, vehicle.turning_radius, vehicle.span
    bends = [0.0, *(side / (arc * radius) for arc in _ARCS for side in (1, -1))]
    moves = [(way, bend) for way in ((1, -1) if limits.reverse_speed else (1,)) for bend in bends]
    reverse_cost = math.inf
    if limits.reverse_speed:
        reverse_cost = float(np.clip(speed / limits.reverse_speed, *_REVERSE_COSTS))
    radii, spin_cost = (2 * radius, _ARCS[0] * radius), 0.0
    if vehicle.turns_on_the_spot:
        moves += [(0, 1.0), (0, -1.0)]
        radii, spin_cost = (2 * radius, 0.0), max(span / 2, speed / limits.steering / 2)
    cell = _CELL * max(2 * vehicle.body.half_width, span / 2)
    stop_cost = max(span / 2, min(_STOP_TIME * speed, 2 * radius + span))
    return Agility(np.array(moves), radii, span, cell, reverse_cost, spin_cost, stop_cost)


def surroundings_of(settings: Settings, discs: Floats = NO_DISCS) -> Surroundings:
    scales = settings.scales
    return Surroundings(
        settings.vehicle.body,
        settings.outline,
        settings.walls,
        discs,
        scales.wall_gap,
        scales.buffer,
    )


def gaps_at(around: Surroundings, poses: Floats) -> Floats:
    """From the body at each pose of its axle to the surroundings (m), up to their buffer."""
    gaps = np.empty(len(poses))
    fill_gaps(around, np.ascontiguousarray(poses), gaps)
    return gaps


def compile_search(settings: Settings) -> None:
    """Now, and not while the vehicle is under way."""
    around, agility = surroundings_of(settings), agility_of(settings.vehicle, 1.0)
    request = Request(
        (0.0, 0.0, 0.0), 0.0, [Target(0, 0, 0)], (1.0, 1.0), 1.0, np.eye(2), 1.0, True
    )
    search_slice(_query(around, agility, request)[0], _tree(1, (0, 0)), 0)


def _query(
    around: Surroundings, agility: Agility, request: Request
) -> tuple[Query, tuple[int, int]]:
    """With the shape of its grids."""
    start, least = np.array([request.start]), around.wall_gap
    # A vehicle that starts inside a margin, or too near a wall, may stay about as near.
    body, discs, (x, y, yaw) = around.body, around.discs.copy(), request.start
    pose = moved_on(Pose(x, y, math.cos(yaw), math.sin(yaw)), body.axle_to_middle)
    for disc in discs:
        apart = math.hypot(*towards_body(body, pose, *disc[:2].tolist()))
        disc[2] = min(disc[2], apart - COMFORTABLE * least)
    around = around._replace(discs=discs)
    gap = float(gaps_at(around, start)[0])
    floor = min(COMFORTABLE / 2 * least, max(gap - least, min(gap - 1e-9, 1.2 * least)))
    rows = np.linspace(0, len(request.path) - 1, _PATH_POINTS).round().astype(int)
    path = np.vstack([start[:, :2], request.path[rows]])
    low, high = path.min(axis=0) - request.corridor, path.max(axis=0) + request.corridor
    cell = max(agility.cell, math.sqrt(np.prod(high - low) / _MOST_CELLS))
    columns, rows = (np.ceil((high - low) / cell).astype(int) + 2).tolist()
    query = Query(
        around,
        agility,
        request.start,
        request.gear,
        floor,
        np.array(request.targets, dtype=float),
        request.tolerances,
        request.miss_cost,
        path,
        request.corridor,
        _STRAYING / agility.span * request.keeps_to_path,
        (low.item(0) - cell, low.item(1) - cell),
        cell,
    )
    return query, (rows, columns)


def _tree(nodes: int, shape: tuple[int, int]) -> Tree:
    return Tree(
        nodes=np.empty((nodes, records.NODE_COLUMNS)),
        keys=np.zeros(2 * nodes, np.int64),
        owners=np.empty(2 * nodes, np.int64),
        queue=np.empty((2 * nodes, 2)),
        counts=np.zeros(records.COUNTS, np.int64),
        ending=np.full((5, 2), math.inf),
        cost_to_go=np.empty(shape),
        surcharges=np.empty(shape),
    )


class Search:
    """One search, in the surroundings as they were when it began."""

    def __init__(self, around: Surroundings, agility: Agility, request: Request) -> None:
        self._query, shape = _query(around, agility, request)
        self._tree, self._end = _tree(_MOST_NODES, shape), _MOST_WORK

    def advance(self) -> bool:
        """Do one slice. Gives whether the search is over."""
        counts = self._tree.counts
        until = int(counts[records.WORK]) + _SLICE
        is_over = search_slice(self._query, self._tree, until)
        if self._tree.ending[-1, 0] < math.inf:
            self._end = min(self._end, until + _POLISHING)
        return is_over or until >= self._end

    def way(self) -> list[tuple[Floats, int]] | None:
        """The axle's poses (n, 3) from each stop to the next, with 1, -1, or 0 for a turn."""
        tree = self._tree
        if tree.ending[-1, 0] == math.inf:
            return None
        moves: list[Move] = [(travel, turn) for travel, turn in tree.ending[-2::-1].tolist()]
        node = int(tree.counts[records.BEST_NODE])
        while (parent := int(tree.nodes[node, records.PARENT])) >= 0:
            moves.append((tree.nodes[node, records.TRAVEL], tree.nodes[node, records.TURN]))
            node = parent
        return traced(self._query.start, moves[::-1], _SPACING * self._query.agility.cell)


def traced(pose: AxlePose, moves: list[Move], spacing: float) -> list[tuple[Floats, int]]:
    runs = []
    made = (move for move in moves if abs(move[0]) + abs(move[1]) >= 1e-3)
    for way, run in groupby(made, key=lambda move: int(np.sign(move[0]))):
        poses = [pose]
        for travel, turn in run:
            count = 1 + int(abs(travel) / spacing + abs(turn) * 10)
            poses += [
                moved(pose, travel * n / count, turn * n / count) for n in range(1, count + 1)
            ]
            pose = poses[-1]
        runs.append((np.array(poses), way))
    return runs
