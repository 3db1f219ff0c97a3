"""The zones round obstacles, and the chance of a contact that their calibration implies.

The error towards the vehicle exceeds k times the margin with a chance of 1 / (1 + (1 + c k)⁴).
The steepness c is fitted to the calibration's errors. docs/controller.md has the reasoning.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from csrc_mpc_ros.control.costs.terms import Price, Rollout
from csrc_mpc_ros.control.problem import ACTIVE, SPEED, Problem
from csrc_mpc_ros.control.simd.jit import inlined, kernel
from csrc_mpc_ros.control.simd.lanes import (
    WIDTH,
    Lanes,
    broadcast,
    clamp,
    higher,
    if_below,
    inverse,
    inverse_sqrt,
    load,
    magnitude,
    with_sign,
)
from csrc_mpc_ros.control.stages import stage_end
from csrc_mpc_ros.control.vehicles.base import Pose
from csrc_mpc_ros.control.world.footprint import (
    Point,
    box_round,
    moved_on,
    pose_at,
    seen_from,
    swept_offset,
)
from csrc_mpc_ros.control.world.zones import (
    ASIDE,
    BASE,
    COUNT,
    FIRST_STEP,
    HEEDLESSNESS,
    RADIUS,
    TAIL,
    X,
    Y,
    any_near,
    longest_axis,
    margin_towards,
    near_discs,
)
from csrc_mpc_ros.risk.margins import Margins

_CONTACT = 80.0  # s of delay that one second of contact, at rest, is worth
_BRUSH_TIME = 0.25  # s that a contact counts for, however quickly the two pass
_MOVING, _MOVING_FROM = (
    2.0,
    0.3,
)  # times that again for driving into it, in full from this speed (m/s)
_STOPPING = 5  # that fades by this power of time's discount: a later plan may yet stop in time
_SEEN_COMING = 1.4  # An error builds up in view of later plans, so it counts this much less.
_ARRIVED = 0.05  # share that a contact counts for after the vehicle has come to rest at its goal
_LEAST_SCALE = 0.05  # m: the errors of a vehicle's own motion
_SPREAD = 1.6  # In a zone this many times as wide as the two bodies, half the errors pass aside.
# At least this share of errors still hits. Otherwise a very wide margin would cost nothing.
_LEAST_SHARE = 0.1
# The steepness where margins do not give it: 3.5% of errors towards a side pass a directional
# zone of CVaR 0.9, and a disc is 1.6 times as wide as that.
_DISC_STEEPNESS = 2.1
# Somebody follows the vehicle if they walk towards it from behind, and do not catch it up.
_WALKING = 0.1, 2.0  # m/s
_KEEPING_PACE, _REACTION = 0.15, 0.6  # m/s by which they may gain, and s by which they brake later
_FOLLOWER = 0.02  # A contact with them counts for this share, since they can see the vehicle stop.


def steepness_of(margins: Margins) -> float:
    if (shares := margins.exceedance) is None:
        return _DISC_STEEPNESS * _SEEN_COMING
    multiples, odds = np.array([0.5, 1.0, 2.0]), 1 / np.clip(shares, 1e-4, 0.4) - 1
    return float(np.exp(np.mean(np.log((odds**0.25 - 1) / multiples)))) * _SEEN_COMING


@kernel
def find_followers(problem: Problem) -> None:
    """Note for each disc the share of its price that a contact with it has."""
    zones, dt, start = problem.zones, problem.timing.dt, problem.start
    gaining = _KEEPING_PACE + _REACTION * max(-start.acceleration, 0.0)
    for disc in range(int(zones.extent[COUNT])):
        x, y = zones.discs[disc, 0, X], zones.discs[disc, 0, Y]
        vx, vy = (zones.discs[disc, 1, X] - x) / dt, (zones.discs[disc, 1, Y] - y) / dt
        pace, apart = math.sqrt(vx * vx + vy * vy), math.sqrt(x * x + y * y)
        comes_after = x < -abs(y) and -(x * vx + y * vy) > 0.9 * pace * apart
        follows = comes_after and _WALKING[0] < pace < min(start.speed + gaining, _WALKING[1])
        zones.traits[disc, HEEDLESSNESS] = _FOLLOWER if follows else 1.0


@inlined
def exceeding(gap: Lanes, scale: Lanes, steepness: float) -> Lanes:
    """The chance that the error passes `gap`, less that of passing TAIL times the margin."""
    wide, narrow = higher(scale + gap * steepness, 0.0), scale * scale
    wide, narrow = wide * wide, narrow * narrow
    return higher(
        narrow * inverse(narrow + wide * wide) - 1 / (1 + (1 + steepness * TAIL) ** 4), 0.0
    )


@inlined
def _encounter(
    problem: Problem, disc: int, steps: tuple[int, int], ends: tuple[Point, Point], pose: Pose
) -> tuple[Lanes, Lanes]:
    """Through one stage: the gap between body and disc, and the margin on that side."""
    zones, (step, after) = problem.zones, steps
    ahead, aside, inside = swept_offset(problem.vehicle.body, ends[0], ends[1])
    square = ahead * ahead + aside * aside + 1e-12
    scale = inverse_sqrt(square)
    gap = square * scale + inside - zones.traits[disc, RADIUS]
    if not longest_axis(zones.discs, disc, after):
        return gap, broadcast(max(zones.discs[disc, step, BASE], zones.discs[disc, after, BASE]))
    x, y = (
        (aside * pose.sin - ahead * pose.cos) * scale,
        (0 - ahead * pose.sin - aside * pose.cos) * scale,
    )
    return gap, margin_towards(zones, disc, after, x, y)


@inlined
def _stage(
    problem: Problem, steps: tuple[int, int], start: Pose, end: Pose, blame: Lanes
) -> tuple[Lanes, Lanes]:
    """Between two poses: the depth inside any zone, and the seconds of contact to be expected.

    `blame` has the sign of the speed. A contact on that side of the body counts so much more.
    """
    zones, body, scales, (step, after) = problem.zones, problem.vehicle.body, problem.scales, steps
    discs, box, period = (
        zones.discs,
        box_round(start, end),
        max(after - step, 1) * problem.timing.dt,
    )
    deepest = contact = broadcast(0.0)
    reach = body.radius + scales.slack + TAIL * _LEAST_SCALE
    swept, middle = min(step, problem.steps - 1), ((start.x + end.x) * 0.5, (start.y + end.y) * 0.5)
    around = magnitude(end.x - middle[0]) + magnitude(end.y - middle[1]) + reach
    for first in range(0, int(zones.extent[COUNT]), WIDTH):
        bits = near_discs(zones.sweeps, swept, first, box, reach)
        while bits:
            disc, bits = first + int(trailing_zeros(bits)), bits & (bits - 1)
            if not any_near(zones.sweeps, swept, disc, middle, around):
                continue
            one = seen_from(start, discs[disc, step, X], discs[disc, step, Y])
            two = seen_from(end, discs[disc, after, X], discs[disc, after, Y])
            gap, margin = _encounter(problem, disc, steps, (one, two), end)
            deepest = higher(deepest, margin + scales.slack - gap)
            size = zones.traits[disc, RADIUS] + body.half_width + _LEAST_SCALE
            spread = (discs[disc, after, BASE] + discs[disc, after, ASIDE]) / (_SPREAD * size)
            passing = (magnitude(two[0] - one[0]) + magnitude(two[1] - one[1])) * (0.5 / size)
            exposure = (passing * _BRUSH_TIME + period) * max(
                1 / (1 + spread * spread), _LEAST_SHARE
            )
            chance = exceeding(gap, margin + _LEAST_SCALE, scales.steepness)
            chance *= 1 + higher(blame * with_sign(1.0, one[0]), 0.0)
            contact += chance * exposure * zones.traits[disc, HEEDLESSNESS]
    return deepest, contact


@inlined
def price(problem: Problem, rollout: Rollout) -> Price:
    track, checked = rollout.track, problem.scales.checked_steps
    cost = intrusion = broadcast(0.0)
    step, has_stopped = 0, False
    while problem.zones.extent[COUNT] and (step < problem.steps or not has_stopped):
        is_stop = step == checked and not has_stopped  # the stop that ends the checked plan
        after = step if is_stop else stage_end(problem, step, rollout.is_exact)
        if is_stop or after > problem.zones.extent[FIRST_STEP]:
            start, active = pose_at(track, step), load(track, (step, ACTIVE))
            end = moved_on(start, rollout.checked_stop) if is_stop else pose_at(track, after)
            speed, fading = load(track, (after, SPEED)), problem.scales.discounts[step]
            speed = with_sign(
                higher(magnitude(speed), magnitude(load(track, (step, SPEED)))), speed
            )
            blame = clamp(speed * (1 / _MOVING_FROM), -1.0, 1.0) * (_MOVING * fading**_STOPPING)
            deepest, contact = _stage(problem, (step, after), start, end, blame)
            if not has_stopped:
                intrusion = higher(intrusion, deepest)
            if not is_stop or step == problem.steps:
                cost += contact * higher(active, _ARRIVED) * (_CONTACT * fading)
        step, has_stopped = after, has_stopped or is_stop
    violates = if_below(0.0, intrusion, 1.0, 0.0)
    # The discount for waiting applies only to plans that keep every margin.
    return Price(cost * higher(violates, problem.caution), violates)
