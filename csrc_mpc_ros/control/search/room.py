"""How much room the body has at a pose, and what too little of it costs."""

import math

from csrc_mpc_ros.control.search.records import AxlePose, Surroundings
from csrc_mpc_ros.control.simd.jit import entry, inlined, kernel
from csrc_mpc_ros.control.vehicles.base import Pose
from csrc_mpc_ros.control.world.collision import composed, placed, wall_distance, wall_gap
from csrc_mpc_ros.control.world.footprint import towards_body
from csrc_mpc_ros.obstacles.types import Floats

COMFORTABLE = 4.0  # times the least gap to a wall: with that much room, a way fits
_NEAR, _TIGHT = 1.0, 6.0  # surcharges on a metre with no room: within the buffer, and within that


@kernel
def gap_at(around: Surroundings, axle: AxlePose) -> float:
    """From the body to walls and standing obstacles (m), up to the buffer.

    The discs give the gap to a wall where there is room, and the exact test where there is little.
    """
    (x, y, yaw), body, outline, walls = axle, around.body, around.outline, around.walls
    cos, sin, gap = math.cos(yaw), math.sin(yaw), around.buffer
    pose = Pose(x + cos * body.axle_to_middle, y + sin * body.axle_to_middle, cos, sin)
    at = composed(walls.frame, pose)
    if walls.present and wall_distance(walls, at.x, at.y) - body.radius < gap:
        for disc in range(len(outline.discs)):
            column, row = placed(at, outline.discs[disc, 0], outline.discs[disc, 1])
            gap = min(gap, wall_distance(walls, column, row) - outline.discs[disc, 2])
        reach = 2.5 * around.wall_gap + outline.tolerance
        if -outline.tolerance < gap < reach:
            gap = wall_gap(walls, body, outline, pose, reach, pose, 0.0)
    for disc in range(len(around.discs)):
        dx, dy = towards_body(body, pose, around.discs[disc, 0], around.discs[disc, 1])
        gap = min(gap, math.sqrt(dx * dx + dy * dy) - around.discs[disc, 2])
    return gap


@entry
def fill_gaps(around: Surroundings, poses: Floats, gaps: Floats) -> None:
    for row in range(len(poses)):
        gaps[row] = gap_at(around, (poses[row, 0], poses[row, 1], poses[row, 2]))


@inlined
def crowding(around: Surroundings, gap: float) -> float:
    """The surcharge on a metre that is driven with this gap."""
    near = max(1 - max(gap, 0.0) / around.buffer, 0.0)
    tight = max(1 - max(gap, 0.0) / (1.5 * COMFORTABLE * around.wall_gap), 0.0)
    return _NEAR * near * near + _TIGHT * tight * tight
