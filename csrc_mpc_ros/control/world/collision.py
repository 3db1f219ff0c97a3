"""How far the footprint is from the walls. `wall_gap` is the one exact test."""

import math

from csrc_mpc_ros.control.problem import Outline, Walls
from csrc_mpc_ros.control.simd.jit import inlined, kernel
from csrc_mpc_ros.control.simd.lanes import Lanes, higher, magnitude, sqrt
from csrc_mpc_ros.control.vehicles.base import Body, Pose
from csrc_mpc_ros.control.world.footprint import Point, seen_from
from csrc_mpc_ros.obstacles.types import Floats

_HALF_DIAGONAL = 0.7072  # cells
_BESIDE = 0.2  # cells


@inlined
def placed(pose: Pose, x: Lanes, y: Lanes) -> Point:
    """The inverse of `seen_from`."""
    return pose.x + x * pose.cos - y * pose.sin, pose.y + x * pose.sin + y * pose.cos


@inlined
def composed(frame: Pose, pose: Pose) -> Pose:
    """A pose that is given in `frame`, in the frame that `frame` is given in."""
    x, y = placed(frame, pose.x, pose.y)
    cos, sin = placed(Pose(0.0, 0.0, frame.cos, frame.sin), pose.cos, pose.sin)
    return Pose(x, y, cos, sin)


@inlined
def cell_distance(walls: Walls, across: Lanes, along: Lanes) -> Lanes:
    """From a point to a cell whose centre is this many columns and rows away, in cells."""
    half = walls.half_side
    x, y = higher(magnitude(across) - half, 0.0), higher(magnitude(along) - half, 0.0)
    return sqrt(x * x + y * y)


@inlined
def _cell_at(walls: Walls, column: float, row: float) -> tuple[int, int]:
    rows, columns = walls.nearest_row.shape
    return int(min(max(row, 0.0), rows - 1.0)), int(min(max(column, 0.0), columns - 1.0))


@inlined
def wall_distance(walls: Walls, column: float, row: float) -> float:
    """From a point to the wall that is nearest to its cell (m). Another may be a little nearer."""
    cell = _cell_at(walls, column, row)
    across, along = column - walls.nearest_column[cell], row - walls.nearest_row[cell]
    return cell_distance(walls, across, along) * walls.resolution


@inlined
def _cells_to_wall(walls: Walls, row: int, column: int) -> float:
    """From centre to centre, so that it is 0 for a cell that is a wall."""
    across = walls.nearest_column[row, column] - (column + 0.5)
    along = walls.nearest_row[row, column] - (row + 0.5)
    return math.sqrt(across * across + along * along)


@kernel
def signed_distance(corners: Floats, x: float, y: float) -> float:
    """From a point to a polygon's edge; negative inside."""
    least, is_inside = math.inf, False
    ax, ay = corners[len(corners) - 1, 0], corners[len(corners) - 1, 1]
    for corner in range(len(corners)):
        bx, by = corners[corner, 0], corners[corner, 1]
        ex, ey, dx, dy = bx - ax, by - ay, x - ax, y - ay
        share = min(max((dx * ex + dy * ey) / (ex * ex + ey * ey + 1e-18), 0.0), 1.0)
        least = min(least, (dx - share * ex) ** 2 + (dy - share * ey) ** 2)
        if (ay > y) != (by > y) and (dx * ey < dy * ex) == (ey > 0):
            is_inside = not is_inside
        ax, ay = bx, by
    return -math.sqrt(least) if is_inside else math.sqrt(least)


@kernel
def _cell_gap(walls: Walls, outline: Outline, at: Pose, row: int, column: int) -> float:
    """From the body to one cell. Two polygons are nearest at a corner of one or of the other."""
    least, corners, size, half = math.inf, outline.corners, walls.resolution, walls.half_side
    for corner in range(4):
        across, along = half if corner % 2 else -half, half if corner // 2 else -half
        x, y = seen_from(at, column + 0.5 + across, row + 0.5 + along)
        least = min(least, signed_distance(corners, x * size * size, y * size * size))
    for corner in range(len(corners)):
        x, y = placed(at, corners[corner, 0], corners[corner, 1])
        x, y = x - column - 0.5, y - row - 0.5
        depth = min(max(abs(x), abs(y)) - half, 0.0)
        least = min(least, (cell_distance(walls, x, y) + depth) * size)
    return least - outline.rounding


@kernel
def wall_gap(
    walls: Walls,
    body: Body,
    outline: Outline,
    pose: Pose,
    reach: float,
    start: Pose,
    overlap: float,
) -> float:
    """From the footprint, with its middle at `pose`, to the nearest occupied cell (m).

    It is negative where the two overlap. It is exact up to `reach`, and a lower bound beyond.
    A body that has an `overlap` of this depth at `start` is excused that much, but only in the
    cells that it was in or beside. So it can get out of a wall, and cannot go through one.
    """
    at, size = composed(walls.frame, pose), walls.resolution
    rows, columns = walls.nearest_row.shape
    is_on_map = 0 < at.x < columns and 0 < at.y < rows
    if not abs(at.x) + abs(at.y) < 1e12 or (walls.is_closed and not is_on_map):
        return -math.inf
    row, column = _cell_at(walls, at.x, at.y)
    free = (_cells_to_wall(walls, row, column) - 2 * _HALF_DIAGONAL) * size - body.radius
    if free >= reach:
        return free
    wide = body.half_length * abs(at.cos) + body.half_width * abs(at.sin) + reach / size
    high = body.half_length * abs(at.sin) + body.half_width * abs(at.cos) + reach / size
    first, last = (
        _cell_at(walls, at.x - wide, at.y - high),
        _cell_at(walls, at.x + wide, at.y + high),
    )
    least, before = reach, composed(walls.frame, start)
    for row in range(first[0], last[0] + 1):
        column = first[1]
        while column <= last[1]:
            # This many cells of the row are either free, or too far from the body to matter.
            skipped = _cells_to_wall(walls, row, column)
            if skipped == 0:
                x, y = seen_from(at, column + 0.5, row + 0.5)
                apart = signed_distance(outline.corners, x * size * size, y * size * size)
                skipped = (apart - outline.rounding - least) / size - _HALF_DIAGONAL
            if skipped < 0:
                gap = _cell_gap(walls, outline, at, row, column)
                if overlap:
                    was = _cell_gap(walls, outline, before, row, column)
                    gap += min(max(_BESIDE * size - was, 0.0), overlap)
                least = min(least, gap)
            column += max(int(skipped), 1)
    return least
