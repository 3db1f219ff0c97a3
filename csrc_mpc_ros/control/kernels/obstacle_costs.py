"""Prices how near a block's rollouts come to obstacles, between steps as well as at them."""

from numba.cpython.unsafe.numbers import trailing_zeros

from csrc_mpc_ros.control.kernels import data
from csrc_mpc_ros.control.kernels.data import Array, Model, Work
from csrc_mpc_ros.control.kernels.footprint import (
    Point,
    Pose,
    crowding,
    faded,
    harm_of,
    moved_on,
    pose_at,
    seen_from,
    swept_distance,
)
from csrc_mpc_ros.control.kernels.jit import inlined, kernel, snapshot
from csrc_mpc_ros.control.kernels.lanes import (
    WIDTH,
    Lanes,
    bits_below,
    higher,
    highest,
    if_below,
    load,
    lower,
    lowest,
    magnitude,
    spread,
)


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
def _intrusion(
    model: Model,
    disc: Array,
    after: int,
    ends: tuple[Point, Point],
    gap: Lanes,
    speed: Lanes,
    urgency: float,
    is_last: bool,
) -> Lanes:
    """The harm of being inside a disc's margin, in the step that ends at `after`."""
    motion = abs(disc[after, 0] - disc[after - 1, 0]) + abs(disc[after, 1] - disc[after - 1, 1])
    liveliness = min(motion / (data.STILL_SPEED * model.dt), 1.0)
    margin = disc[after, 2] + model.slack - disc[-1, 2]
    before, later = swept_distance(model, ends[0], ends[0]), swept_distance(model, ends[1], ends[1])
    # Drawing away is harmless, but not from within reach of an obstacle that is itself on the move.
    safe = disc[-1, 2] + margin * data.REACH_SHARE * liveliness
    risky = if_below(before, safe, speed, if_below(before, later + 1e-3, 0.0, speed))
    # An obstacle that stands will not end the intrusion by leaving, and later is no less sure.
    urgency = urgency * liveliness + data.STILL_URGENCY * model.dt * (1 - liveliness)
    lingering = (1 - liveliness) * data.LINGER_TIME * is_last
    return (
        harm_of(model, gap, margin, risky, liveliness) * urgency + higher(0 - gap, 0.0) * lingering
    )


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
        end = moved_on(start, stop + room) if is_last else pose_at(work.track, step + 1)
        after, box = min(step + 1, steps), box_round(start, end)
        # An obstacle may come a little early, so a stop counts only from a step after it is made.
        earlier = magnitude(load(work.track, (max(step - 1, 0), data.SPEED)))
        speed = higher(magnitude(load(work.track, (after, data.SPEED))), earlier)
        for first in range(0, count, WIDTH):
            bits = near_discs(work, after - 1, first, box, reach)
            while bits:
                disc = first + int(trailing_zeros(bits))
                bits &= bits - 1
                radius = max(discs[disc, step, 2], discs[disc, after, 2]) + model.slack
                one = seen_from(start, discs[disc, step, 0], discs[disc, step, 1])
                two = seen_from(end, discs[disc, after, 0], discs[disc, after, 1])
                if is_last:
                    blocked = higher(radius - swept_distance(model, one, two), 0.0)
                    discomfort += blocked * (data.ROOM_COST / model.scale)
                    two = one[0] - stop, one[1]
                gap = swept_distance(model, one, two) - radius
                discomfort += crowding(model, gap) * (weight * data.BUFFER_COST)
                if bits_below(gap, 0.0):
                    harm += _intrusion(
                        model, discs[disc], after, (one, two), gap, speed, urgency, is_last
                    )
        weight, urgency = faded(model, weight, urgency)
    return discomfort, harm
