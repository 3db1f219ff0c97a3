"""The search's heuristic: Dijkstra's costs on a grid, for a disc with no heading."""

import math

from csrc_mpc_ros.control.search.heap import pop, push
from csrc_mpc_ros.control.search.records import QUEUED, TARGET_X, TARGET_Y, WORK, Query, Tree
from csrc_mpc_ros.control.search.room import crowding
from csrc_mpc_ros.control.simd.jit import inlined, kernel
from csrc_mpc_ros.control.world.collision import placed, signed_distance, wall_distance
from csrc_mpc_ros.obstacles.types import Floats

_MOST_STRAYING = 1.0
_CELLS_PER_TEST = 2  # Working out this many cells takes as long as the test of one pose.


@inlined
def at_place(query: Query, grid: Floats, x: float, y: float) -> float:
    """A grid's value, which is infinite beyond its edge. It is bilinear among finite cells."""
    row, column = (y - query.low[1]) / query.cell, (x - query.low[0]) / query.cell
    if not (0.5 <= row < grid.shape[0] - 0.5 and 0.5 <= column < grid.shape[1] - 0.5):
        return math.inf
    low, left = int(row - 0.5), int(column - 0.5)
    up, right = row - 0.5 - low, column - 0.5 - left
    below = grid[low, left] * (1 - right) + grid[low, left + 1] * right
    above = grid[low + 1, left] * (1 - right) + grid[low + 1, left + 1] * right
    value = below * (1 - up) + above * up
    return value if value < math.inf else grid[int(row), int(column)]


@inlined
def _centre(query: Query, row: int, column: int) -> tuple[float, float]:
    return query.low[0] + (column + 0.5) * query.cell, query.low[1] + (row + 0.5) * query.cell


@inlined
def _from_path(path: Floats, x: float, y: float) -> float:
    least = math.inf
    for point in range(len(path) - 1):
        dx, dy = x - path[point, 0], y - path[point, 1]
        ex, ey = path[point + 1, 0] - path[point, 0], path[point + 1, 1] - path[point, 1]
        share = min(max((dx * ex + dy * ey) / (ex * ex + ey * ey + 1e-12), 0.0), 1.0)
        least = min(least, (dx - share * ex) ** 2 + (dy - share * ey) ** 2)
    return math.sqrt(least)


@kernel
def _room(query: Query, row: int, column: int) -> float:
    """At least the distance from any point of a cell to walls and standing obstacles."""
    around, (x, y) = query.surroundings, _centre(query, row, column)
    across, along = placed(around.walls.frame, x, y)
    room = wall_distance(around.walls, across, along)
    for disc in range(len(around.discs)):
        dx, dy = x - around.discs[disc, 0], y - around.discs[disc, 1]
        room = min(room, math.sqrt(dx * dx + dy * dy) - around.discs[disc, 2])
    return room + query.cell * math.sqrt(0.5)


@kernel
def fill_cost_to_go(query: Query, tree: Tree) -> None:
    """A cell is barred if it is outside the corridor, or has no room for the axle."""
    costs, surcharges, around = tree.cost_to_go, tree.surcharges, query.surroundings
    rows, columns = costs.shape
    inscribed = around.outline.rounding - signed_distance(
        around.outline.corners, -around.body.axle_to_middle, 0.0
    )
    goal = query.targets[0, TARGET_X], query.targets[0, TARGET_Y]
    near = query.tolerances[0] + abs(around.body.axle_to_centre) + query.cell
    for row in range(rows):
        for column in range(columns):
            x, y = _centre(query, row, column)
            costs[row, column] = surcharges[row, column] = math.inf
            if _room(query, row, column) < inscribed:
                continue
            aside = _from_path(query.path, x, y)
            if aside <= query.corridor + query.cell:
                straying = aside * query.straying
                surcharges[row, column] = min(straying, _MOST_STRAYING)
                left = math.sqrt((x - goal[0]) ** 2 + (y - goal[1]) ** 2)
                if left < near:
                    costs[row, column] = max(left - abs(around.body.axle_to_centre), 0.0)
                    push(tree, costs[row, column], row * columns + column)
    while tree.counts[QUEUED]:
        cost, cell = pop(tree)
        row, column = cell // columns, cell % columns
        if cost > costs[row, column]:
            continue
        gap = _room(query, row, column) - query.cell / 2 - around.body.half_width
        rate = (1 + surcharges[row, column] + crowding(around, gap)) * query.cell
        for other in range(max(row - 1, 0), min(row + 2, rows)):
            for beside in range(max(column - 1, 0), min(column + 2, columns)):
                reached = cost + rate * (1.0 if other == row or beside == column else math.sqrt(2))
                if reached < costs[other, beside] and surcharges[other, beside] < math.inf:
                    costs[other, beside] = reached
                    push(tree, reached, other * columns + beside)
    tree.counts[WORK] += rows * columns // _CELLS_PER_TEST
