"""The way still to go round standing obstacles that lie beyond a plan's last step.

Without it, an obstacle or a row that is large beside the plan's reach is met head-on.
"""

import math

from numba.cpython.unsafe.numbers import trailing_zeros

from csrc_mpc_ros.control.costs.terms import Price, Rollout
from csrc_mpc_ros.control.problem import NEVER, Problem
from csrc_mpc_ros.control.simd.approximations import wide_cos_sin
from csrc_mpc_ros.control.simd.jit import inlined, kernel
from csrc_mpc_ros.control.simd.lanes import (
    WIDTH,
    bits_below,
    broadcast,
    clamp,
    higher,
    if_below,
    inverse,
    lower,
    magnitude,
)
from csrc_mpc_ros.control.vehicles.base import Pose
from csrc_mpc_ros.control.world.footprint import box_round, pose_at, seen_from
from csrc_mpc_ros.control.world.zones import (
    COUNT,
    LEFT_END,
    RADIUS,
    RIGHT_END,
    STANDING,
    WIDTH_NEEDED,
    X,
    Y,
    margin_towards,
    near_discs,
)

_SIDESTEP = 2.0  # per second that the sidestep still due would take at the target speed
_RUN_UP = 5.0  # that cost builds up over this many times the sidestep
_NO_ROOM = 1.0  # of ending with too little room to steer round, per `scales.size`
STANDS_BELOW = 0.15  # An obstacle stands if it is slower than this share of the target speed.


@kernel
def join_rows(problem: Problem) -> None:
    """Note for each standing disc how far its row, which has no gap to pass by, goes each way."""
    zones, steps, timing = problem.zones, problem.steps, problem.timing
    discs, traits, count = zones.discs, zones.traits, int(zones.extent[COUNT])
    bearing = (math.pi if problem.leg.direction < 0 else 0.0) - problem.place.heading_error
    route = Pose(0.0, 0.0, math.cos(bearing), math.sin(bearing))
    blocks = False
    for disc in range(count):
        x, y = discs[disc, steps, X], discs[disc, steps, Y]
        moved = math.hypot(x - discs[disc, 0, X], y - discs[disc, 0, Y])
        ahead, aside = seen_from(route, x, y)
        width = traits[disc, RADIUS] + margin_towards(
            zones, disc, problem.scales.checked_steps, -route.sin, route.cos
        )
        width += problem.vehicle.body.half_width + 1e-9
        stands = moved < STANDS_BELOW * timing.target_speed * steps * timing.dt
        traits[disc, WIDTH_NEEDED] = width if stands else 0.0
        traits[disc, LEFT_END], traits[disc, RIGHT_END] = aside + width, aside - width
        blocks |= stands and ahead > -width
    zones.extent[STANDING], changed = 0.0, blocks
    while changed:
        changed = False
        for one in range(count):
            for other in range(one if traits[one, WIDTH_NEEDED] else 0):
                dx = discs[one, steps, X] - discs[other, steps, X]
                dy = discs[one, steps, Y] - discs[other, steps, Y]
                width = traits[one, WIDTH_NEEDED] + traits[other, WIDTH_NEEDED]
                if dx * dx + dy * dy < width * width and traits[other, WIDTH_NEEDED]:
                    left, right = traits[one, LEFT_END], traits[one, RIGHT_END]
                    changed |= left != traits[other, LEFT_END] or right != traits[other, RIGHT_END]
                    traits[one, LEFT_END] = traits[other, LEFT_END] = max(
                        left, traits[other, LEFT_END]
                    )
                    traits[one, RIGHT_END] = traits[other, RIGHT_END] = min(
                        right, traits[other, RIGHT_END]
                    )
    for disc in range(count):  # from the disc itself
        aside = seen_from(route, discs[disc, steps, X], discs[disc, steps, Y])[1]
        traits[disc, LEFT_END] -= aside
        traits[disc, RIGHT_END] -= aside
        if traits[disc, WIDTH_NEEDED]:
            half = (traits[disc, LEFT_END] - traits[disc, RIGHT_END]) / 2
            zones.extent[STANDING] = max(zones.extent[STANDING], half * blocks)


@inlined
def price(problem: Problem, rollout: Rollout) -> Price:
    zones, steps, due = problem.zones, problem.steps, broadcast(0.0)
    if not zones.extent[STANDING]:
        return Price(due, due)
    x, y, cos, sin = pose_at(rollout.track, steps)
    back_cos, back_sin = wide_cos_sin(rollout.heading_error)
    back_cos, back_sin = back_cos * problem.leg.direction, back_sin * problem.leg.direction
    aligned = Pose(x, y, cos * back_cos + sin * back_sin, sin * back_cos - cos * back_sin)
    box, lane, traits = box_round(aligned, aligned), problem.leg.max_offset, zones.traits
    body, cramped = problem.vehicle.body, broadcast(0.0)
    needed = (
        magnitude(rollout.stop) + magnitude(rollout.room) + (body.half_length - body.half_width)
    )
    for first in range(0, int(zones.extent[COUNT]), WIDTH):
        bits = near_discs(zones.sweeps, steps - 1, first, box, _RUN_UP * zones.extent[STANDING])
        while bits:
            disc, bits = first + int(trailing_zeros(bits)), bits & (bits - 1)
            width = traits[disc, WIDTH_NEEDED]
            ahead, aside = seen_from(
                aligned, zones.discs[disc, steps, X], zones.discs[disc, steps, Y]
            )
            if bits_below(magnitude(aside), width):
                left, right = aside + traits[disc, LEFT_END], 0 - aside - traits[disc, RIGHT_END]
                # An end that lies outside the lane is none to make for.
                left = if_below(rollout.offset + left, lane, left, NEVER)
                sidestep = lower(left, if_below(right - rollout.offset, lane, right, NEVER))
                nearness = clamp(1 - ahead * inverse(_RUN_UP * higher(sidestep, width)), 0.0, 1.0)
                outside = higher(
                    higher(magnitude(aside) - width, 0 - ahead), ahead - rollout.remaining
                )
                due = higher(
                    due,
                    if_below(higher(outside, sidestep - NEVER / 2), 0.0, sidestep * nearness, 0.0),
                )
                short = lower(needed + width - ahead, width - magnitude(aside))
                cramped = higher(cramped, if_below(outside, 0.0, short, 0.0))
    cost = due * (_SIDESTEP / problem.timing.target_speed) + cramped * (
        _NO_ROOM / problem.scales.size
    )
    return Price(cost, broadcast(0.0))
