"""Prices how near a block's rollouts come to obstacles and walls, between steps as well."""

from numba.cpython.unsafe.numbers import trailing_zeros

from csrc_mpc_ros.control.kernels import data
from csrc_mpc_ros.control.kernels.data import Array, Model, Work
from csrc_mpc_ros.control.kernels.jit import inlined, kernel, snapshot
from csrc_mpc_ros.control.kernels.lanes import (
    WIDTH,
    Lanes,
    bits_below,
    higher,
    highest,
    if_below,
    load,
    look_up,
    lower,
    lowest,
    magnitude,
    spread,
    sqrt,
    with_sign,
)

Pose = tuple[Lanes, Lanes, Lanes, Lanes]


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
def crowding(model: Model, gap: Lanes) -> Lanes:
    """0 a buffer's width outside a margin, and 1 at it."""
    used = lower(higher(1 - gap * (1 / model.buffer), 0.0), 1.0)
    return used * used


@inlined
def harm_of(model: Model, gap: Lanes, margin: float, speed: Lanes) -> Lanes:
    """The depth inside a margin. Moving at all multiplies it, steeply as the margin is used up."""
    depth, speed = higher(0 - gap, 0.0), magnitude(speed)
    used = lower(depth * (1 / margin), 1.5)
    moving = lower(speed * (2 / model.creep_speed), 1.0) + speed * (1 / model.target_speed)
    return depth * (1 + moving * (used * used * data.MOVING_HARM + 1))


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
def near_discs(work: Work, step: int, first: int, box: tuple[float, ...], reach: float) -> int:
    """One bit for each of WIDTH discs that may come within `reach` of a box in this step."""
    x, y = load(work.sweeps, (step, 0, first)), load(work.sweeps, (step, 1, first))
    dx = higher(higher(box[0] - x, x - box[1]), 0.0)
    dy = higher(higher(box[2] - y, y - box[3]), 0.0)
    radius = load(work.sweeps, (step, 2, first)) + reach
    return bits_below(dx * dx + dy * dy, radius * radius)


@inlined
def box_round(start: Pose, end: Pose) -> tuple[float, float, float, float]:
    return (
        lowest(lower(start[0], end[0])),
        highest(higher(start[0], end[0])),
        lowest(lower(start[1], end[1])),
        highest(higher(start[1], end[1])),
    )


@inlined
def _ahead(pose: Pose, distance: Lanes) -> Pose:
    return pose[0] + pose[2] * distance, pose[1] + pose[3] * distance, pose[2], pose[3]


@inlined
def _faded(model: Model, weight: float, urgency: float) -> tuple[float, float]:
    return weight * model.discount, max(urgency * model.harm_discount, 0.01 * model.dt)


@kernel
def obstacle_costs(model: Model, work: Work, stop: Lanes, room: Lanes) -> tuple[Lanes, Lanes]:
    """Discomfort and harm. The plan ends with a straight `stop`, and should have `room` beyond."""
    model = snapshot(model)
    discs, count, steps = work.discs, int(model.discs), len(work.sweeps)
    reach = model.body_radius + model.buffer + model.slack
    discomfort, harm = spread(0.0), spread(0.0)
    weight = urgency = model.dt
    for step in range(steps + 1):
        start, is_last = pose_at(work.track, step), step == steps
        end = _ahead(start, stop + room) if is_last else pose_at(work.track, step + 1)
        after, box = min(step + 1, steps), box_round(start, end)
        speed = load(work.track, (after, data.SPEED))
        for first in range(0, count, WIDTH):
            bits = near_discs(work, after - 1, first, box, reach)
            while bits:
                disc = first + int(trailing_zeros(bits))
                bits &= bits - 1
                radius = max(discs[disc, step, 2], discs[disc, after, 2]) + model.slack
                margin = radius - discs[disc, steps + 1, 2]
                one = seen_from(start, discs[disc, step, 0], discs[disc, step, 1])
                two = seen_from(end, discs[disc, after, 0], discs[disc, after, 1])
                if is_last:
                    blocked = higher(radius - swept_distance(model, one, two), 0.0)
                    discomfort += blocked * (data.ROOM_COST / model.scale)
                    two = one[0] - stop, one[1]
                gap = swept_distance(model, one, two) - radius
                discomfort += crowding(model, gap) * (weight * data.BUFFER_COST)
                if bits_below(gap, 0.0):
                    before, later = swept_distance(model, one, one), swept_distance(model, two, two)
                    # Drawing away is harmless, so that a vehicle inside a margin leaves it.
                    # But not from within reach of an obstacle that is itself on the move.
                    motion = abs(discs[disc, after, 0] - discs[disc, after - 1, 0])
                    motion += abs(discs[disc, after, 1] - discs[disc, after - 1, 1])
                    share = min(motion / (2 * data.STILL_SPEED * model.dt), data.REACH_SHARE)
                    safe = radius - margin * (1 - share)
                    risky = if_below(
                        before, safe, speed, if_below(before, later + 1e-3, 0.0, speed)
                    )
                    harm += harm_of(model, gap, margin, risky) * urgency
        weight, urgency = _faded(model, weight, urgency)
    return discomfort, harm


@kernel
def wall_costs(
    model: Model, walls: Array, work: Work, cells: tuple[float, float, float, float], stop: Lanes
) -> tuple[Lanes, Lanes]:
    """The same for walls. `cells` is the vehicle's frame (x, y, cos, sin) in units of cells."""
    model = snapshot(model)
    steps, parts = len(work.sweeps), int(model.wall_discs)
    blur = 0.71 * model.wall_resolution + model.slack  # a point is this near its cell's centre
    discomfort, harm = spread(0.0), spread(0.0)
    weight = urgency = model.dt
    # The final stop is cut into pieces that the same number of discs can cover.
    piece = max(model.max_speed * model.dt, model.half_length)
    pieces = int(min(highest(magnitude(stop)) / piece, 1000.0)) + 1
    for step in range(steps + pieces):
        start = pose_at(work.track, min(step, steps))
        if step < steps:
            end = pose_at(work.track, step + 1)
        else:
            end = _ahead(start, stop * ((step - steps + 1) / pieces))
            start = _ahead(start, stop * ((step - steps) / pieces))
        x, y = (start[0] + end[0]) * 0.5, (start[1] + end[1]) * 0.5
        cos, sin = (start[2] + end[2]) * 0.5, (start[3] + end[3]) * 0.5
        swept = magnitude((end[0] - start[0]) * cos + (end[1] - start[1]) * sin)
        spacing = (swept + 2 * model.half_length) * (1 / parts)
        column, row = cells[0] + x * cells[2] - y * cells[3], cells[1] + x * cells[3] + y * cells[2]
        along_column = (cos * cells[2] - sin * cells[3]) * spacing
        along_row = (cos * cells[3] + sin * cells[2]) * spacing
        distance = spread(1e9)
        for part in range(parts):
            shift = part - (parts - 1) / 2
            found = look_up(walls, row + along_row * shift, column + along_column * shift)
            distance = lower(distance, found)
        gap = distance - sqrt(spacing * spacing * 0.25 + model.half_width**2) - blur
        speed = load(work.track, (min(step + 1, steps), data.SPEED))
        discomfort += crowding(model, gap) * (weight * data.BUFFER_COST * (step < steps))
        harm += harm_of(model, gap, 4 * blur + model.half_width, speed) * urgency
        weight, urgency = _faded(model, weight, urgency)
    return discomfort, harm
