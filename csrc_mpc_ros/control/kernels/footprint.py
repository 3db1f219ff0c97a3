"""The body's geometry for a block of rollouts, and the price of its nearness to anything."""

from csrc_mpc_ros.control.kernels import data
from csrc_mpc_ros.control.kernels.data import Array, Model
from csrc_mpc_ros.control.kernels.jit import inlined
from csrc_mpc_ros.control.kernels.lanes import (
    Lanes,
    higher,
    if_below,
    load,
    lower,
    magnitude,
    sqrt,
    with_sign,
)

Pose = tuple[Lanes, Lanes, Lanes, Lanes]
Point = tuple[Lanes, Lanes]


@inlined
def pose_at(track: Array, step: int) -> Pose:
    x, y = load(track, (step, data.X)), load(track, (step, data.Y))
    return x, y, load(track, (step, data.COS)), load(track, (step, data.SIN))


@inlined
def seen_from(pose: Pose, x: float, y: float) -> tuple[Lanes, Lanes]:
    dx, dy = x - pose[0], y - pose[1]
    return dx * pose[2] + dy * pose[3], dy * pose[2] - dx * pose[3]


@inlined
def swept_distance(model: Model, start: tuple[Lanes, Lanes], end: tuple[Lanes, Lanes]) -> Lanes:
    """From the body to the box round a point's motion in the body's frame; negative inside."""
    ahead = higher(lower(start[0], end[0]), 0 - higher(start[0], end[0])) - model.half_length
    aside = higher(lower(start[1], end[1]), 0 - higher(start[1], end[1])) - model.half_width
    inside = lower(higher(ahead, aside), 0.0)
    ahead, aside = higher(ahead, 0.0), higher(aside, 0.0)
    return sqrt(ahead * ahead + aside * aside) + inside


@inlined
def moved_on(pose: Pose, distance: Lanes) -> Pose:
    return pose[0] + pose[2] * distance, pose[1] + pose[3] * distance, pose[2], pose[3]


@inlined
def stopping_distance(model: Model, speed: Lanes, acceleration: Lanes) -> Lanes:
    """Signed, and on the long side: coast while the brakes come on, then brake fully."""
    backwards = min(model.max_acceleration, model.max_deceleration)
    braking = if_below(speed, 0.0, backwards, model.max_deceleration)
    push = acceleration * with_sign(1.0, speed)
    rising = higher(push, 0.0)
    peak = magnitude(speed) + rising * rising * (0.5 / model.max_jerk)
    lag = (higher(lower(push, 0.0) + braking, 0.0) * 0.5 + rising) * (1 / model.max_jerk)
    return with_sign(peak * (lag + model.speed_lag + peak / (2 * braking)), speed)


@inlined
def crowding(model: Model, gap: Lanes) -> Lanes:
    """0 a buffer's width outside a margin, and 1 at it."""
    used = lower(higher(1 - gap * (1 / model.buffer), 0.0), 1.0)
    return used * used


@inlined
def harm_of(model: Model, gap: Lanes, margin: float, speed: Lanes, liveliness: float) -> Lanes:
    """The depth inside a margin. Moving at all multiplies it, steeply as the margin is used up:
    from the start for a lively obstacle, and only near contact for one that stands.
    """
    depth, speed = higher(0 - gap, 0.0), magnitude(speed)
    used = lower(depth * (1 / margin), 1.5)
    moving = lower(speed * (2 / model.creep_speed), 1.0) + speed * (
        data.PACE_HARM / model.target_speed
    )
    square = used * used
    danger = square * higher(lower(square * square, 1.0), liveliness)
    return depth * (1 + moving * (danger * data.MOVING_HARM + 1))


@inlined
def faded(model: Model, weight: float, urgency: float) -> tuple[float, float]:
    return weight * model.discount, max(urgency * model.harm_discount, 0.01 * model.dt)
