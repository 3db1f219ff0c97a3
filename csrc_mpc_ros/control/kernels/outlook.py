"""Prices what awaits a plan after its last step, were it to go on along the route."""

from numba.cpython.unsafe.numbers import trailing_zeros

from csrc_mpc_ros.control.kernels import data
from csrc_mpc_ros.control.kernels.bicycle import clamp, cos_sin
from csrc_mpc_ros.control.kernels.data import Model, Work
from csrc_mpc_ros.control.kernels.footprint import Point, pose_at, seen_from
from csrc_mpc_ros.control.kernels.jit import inlined, kernel
from csrc_mpc_ros.control.kernels.lanes import (
    WIDTH,
    Lanes,
    higher,
    if_below,
    load,
    magnitude,
    spread,
    sqrt,
)
from csrc_mpc_ros.control.kernels.obstacle_costs import box_round, near_discs


@inlined
def sidestep(place: Point, width: float, remaining: Lanes) -> Lanes:
    """How far there is still to move aside for a disc on the way, counted more as it comes nearer.

    Without it, a disc that is large beside the plan's reach is met head-on, and never rounded.
    """
    ahead, aside = place
    nearness = clamp(1 - ahead * (1 / (data.SIDESTEP_RUN * width)), 0.0, 1.0)
    due = higher(width - magnitude(aside), 0.0) * nearness
    return if_below(0.0, ahead, if_below(ahead, remaining, due, 0.0), 0.0)


@inlined
def herding(model: Model, place: Point, velocity: Point, speed: Lanes, width: float) -> Lanes:
    """From 0 to 1: how surely a disc that goes the vehicle's way will close in on it from a side.

    Without it, the vehicle keeps trying to pass in front, and is pushed ever further off the route.
    """
    along, across = velocity[0] - speed, velocity[1]
    soonest = (place[0] * along + place[1] * across) / (-1e-6 - along * along - across * across)
    time = clamp(soonest, 0.0, data.OUTLOOK_TIME)
    ahead, aside = place[0] + along * time, place[1] + across * time
    overlap = higher(1 - sqrt(ahead * ahead + aside * aside) * (0.5 / width), 0.0)
    converging = clamp(
        across * place[1] / (magnitude(place[1]) + 1e-6) * (-5 / model.target_speed), 0.0, 1.0
    )
    return overlap * converging * clamp(velocity[0] * (3 / model.target_speed), 0.0, 1.0)


@kernel
def outlook_cost(model: Model, work: Work, remaining: Lanes, heading_error: Lanes) -> Lanes:
    discs, steps = work.discs, len(work.sweeps)
    (x, y, cos, sin), speed = pose_at(work.track, steps), load(work.track, (steps, data.SPEED))
    half_cos, half_sin = cos_sin(clamp(heading_error * 0.5, -2.0, 2.0))
    back_cos = (half_cos * half_cos - half_sin * half_sin) * model.direction
    back_sin = half_cos * half_sin * (2 * model.direction)
    aligned = x, y, cos * back_cos + sin * back_sin, sin * back_cos - cos * back_sin
    box, reach = box_round(aligned, aligned), data.SIDESTEP_RUN * (model.widest + model.half_width)
    aside, herded = spread(0.0), spread(0.0)
    for first in range(0, int(model.discs), WIDTH):
        bits = near_discs(work, steps - 1, first, box, reach)
        while bits:
            disc, bits = first + int(trailing_zeros(bits)), bits & (bits - 1)
            last, before = discs[disc, steps], discs[disc, steps - 1]
            vx, vy = (last[0] - before[0]) / model.dt, (last[1] - before[1]) / model.dt
            place, width = seen_from(aligned, last[0], last[1]), last[2] + model.half_width + 1e-9
            stillness = 1 - 2 * (abs(vx) + abs(vy)) / model.target_speed
            if stillness > 0:
                aside = higher(aside, sidestep(place, width, remaining) * stillness)
            if stillness < 0.5:
                velocity = vx * aligned[2] + vy * aligned[3], vy * aligned[2] - vx * aligned[3]
                herded = higher(herded, herding(model, place, velocity, magnitude(speed), width))
    return aside * (data.SIDESTEP_COST / model.target_speed) + herded * data.HERDING_COST
