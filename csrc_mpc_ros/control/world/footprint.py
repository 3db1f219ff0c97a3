"""The body's geometry, for a block of rollouts."""

from typing import NamedTuple

from csrc_mpc_ros.control.problem import (
    ACTIVE,
    COS,
    SIN,
    SPEED,
    Singles,
    X,
    Y,
)
from csrc_mpc_ros.control.simd.jit import inlined
from csrc_mpc_ros.control.simd.lanes import (
    Lanes,
    broadcast,
    clamp,
    higher,
    highest,
    inverse,
    load,
    lower,
    lowest,
    sqrt,
    store,
    with_sign,
)
from csrc_mpc_ros.control.vehicles.base import (
    Body,
    Pose,
)

Point = tuple[Lanes, Lanes]


class Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float


@inlined
def record(body: Body, track: Singles, step: int, axle: Pose, speed: Lanes, active: Lanes) -> None:
    store(track, (step, X), axle.x + axle.cos * body.axle_to_middle)
    store(track, (step, Y), axle.y + axle.sin * body.axle_to_middle)
    store(track, (step, COS), axle.cos)
    store(track, (step, SIN), axle.sin)
    store(track, (step, SPEED), speed)
    store(track, (step, ACTIVE), active)


@inlined
def pose_at(track: Singles, step: int) -> Pose:
    x, y = load(track, (step, X)), load(track, (step, Y))
    return Pose(x, y, load(track, (step, COS)), load(track, (step, SIN)))


@inlined
def moved_on(pose: Pose, distance: Lanes) -> Pose:
    return Pose(pose.x + pose.cos * distance, pose.y + pose.sin * distance, pose.cos, pose.sin)


@inlined
def seen_from(pose: Pose, x: float, y: float) -> Point:
    dx, dy = x - pose.x, y - pose.y
    return dx * pose.cos + dy * pose.sin, dy * pose.cos - dx * pose.sin


@inlined
def towards_body(body: Body, pose: Pose, x: float, y: float) -> Point:
    """The vector from a point to the nearest of the body."""
    if body.is_round:
        dx, dy = pose.x - x, pose.y - y
        outside = higher(1 - body.radius / sqrt(dx * dx + dy * dy + 1e-18), 0.0)
        return dx * outside, dy * outside
    ahead, aside = seen_from(pose, x, y)
    ahead = clamp(ahead, -body.half_length, body.half_length) - ahead
    aside = clamp(aside, -body.half_width, body.half_width) - aside
    return ahead * pose.cos - aside * pose.sin, ahead * pose.sin + aside * pose.cos


@inlined
def swept_offset(body: Body, start: Point, end: Point) -> tuple[Lanes, Lanes, Lanes]:
    """From the body to a point's motion, in the body's frame: a vector ahead and aside, and a
    number that is never positive. The gap is the sum of that number and the vector's length.

    For a rectangle, the motion is taken to fill the box round it.
    """
    if body.is_round:
        dx, dy = end[0] - start[0], end[1] - start[1]
        back = clamp((end[0] * dx + end[1] * dy) * inverse(dx * dx + dy * dy + 1e-9), 0.0, 1.0)
        return end[0] - dx * back, end[1] - dy * back, broadcast(-body.radius)
    ahead = higher(lower(start[0], end[0]), 0 - higher(start[0], end[0])) - body.half_length
    aside = higher(lower(start[1], end[1]), 0 - higher(start[1], end[1])) - body.half_width
    inside = lower(higher(ahead, aside), 0.0)
    return with_sign(higher(ahead, 0.0), end[0]), with_sign(higher(aside, 0.0), end[1]), inside


@inlined
def box_round(start: Pose, end: Pose) -> Box:
    """Round the middles of all the block's bodies, through a step."""
    return Box(
        lowest(lower(start.x, end.x)),
        highest(higher(start.x, end.x)),
        lowest(lower(start.y, end.y)),
        highest(higher(start.y, end.y)),
    )
