"""The zones round obstacles, and the chance of a contact that their calibration implies.

The error towards the vehicle exceeds k times the margin with a chance of 1 / (1 + (1 + c k)⁴).
The steepness c is fitted to the calibration's errors. docs/controller.md has the reasoning.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from csrc_mpc_ros.control.costs.stopping import is_bound, stopping_time
from csrc_mpc_ros.control.costs.terms import Price, Rollout
from csrc_mpc_ros.control.problem import ACTIVE, SPEED, Problem
from csrc_mpc_ros.control.simd.jit import inlined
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
    lower,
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
    RADIUS,
    TAIL,
    X,
    Y,
    any_near,
    longest_axis,
    margin_towards,
    near_discs,
    owed,
    widest_margin,
)
from csrc_mpc_ros.risk.margins import Margins

_PRICE = 80.0  # One second of contact is worth this delay (s) to a vehicle that is not passive.
# To a passive one it is worth between these two: where everybody gives way, and where nobody does.
_LEAST_PRICE = 1.5
_MOST_PRICE = 30.0
_BRUSH_TIME = 0.25  # A contact counts for at least so many seconds, however quickly the two pass.
_MOVING = 2.0  # Driving into somebody adds this many times the price.
_MOVING_FROM = 0.3  # It does so in full from this speed (m/s).
_STOPPING = 5  # The addition fades by this power of time's discount, as a later plan may yet stop.
_CUTTING_IN = 3.0  # Crossing somebody's front at the target speed adds this price (s), for all.
_CROSSING = 0.6  # Somebody who walks across the vehicle's heading this fast (m/s) counts in full.
_HELD_UP = 1.0  # Each second of driving where a margin would by then stop it is worth this delay.
_HELD_UP_BAND = 0.2  # That cost fades in over this distance (m) at the margin's edge.
_SWINGING = 0.01  # A body that turns more (rad) in a stage must not swing into anybody.
# Errors build up in view of later plans, so a contact's chance falls this much faster than theirs.
_REPLANNING = 1.4
_ARRIVED = 0.05  # share that a contact counts for after the vehicle has come to rest at its goal
_LEAST_SCALE = 0.05  # m: the errors of a vehicle's own motion
_SPREAD = 1.6  # In a zone this many times as wide as the two bodies, half the errors pass aside.
# At least this share of errors still hits. Otherwise a very wide margin would cost nothing.
_LEAST_SHARE = 0.1
# The steepness where margins do not give it: 3.5% of errors towards a side pass a directional
# zone of CVaR 0.9, and a disc is 1.6 times as wide as that.
_DISC_STEEPNESS = 2.1


def price_of(heedless_share: float, is_passive: bool) -> float:
    """Dodging costs time at every meeting, so it rises slowly while most people give way."""
    if not is_passive:
        return _PRICE
    return _LEAST_PRICE + (_MOST_PRICE - _LEAST_PRICE) * heedless_share**2


def steepness_of(margins: Margins) -> float:
    if (shares := margins.exceedance) is None:
        return _DISC_STEEPNESS * _REPLANNING
    multiples, odds = np.array([0.5, 1.0, 2.0]), 1 / np.clip(shares, 1e-4, 0.4) - 1
    return float(np.exp(np.mean(np.log((odds**0.25 - 1) / multiples)))) * _REPLANNING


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
def _cutting_in(problem: Problem, disc: int, steps: tuple[int, int], pose: Pose) -> Lanes:
    """1 for a body that is in front of somebody who walks across its heading."""
    discs, (step, after) = problem.zones.discs, steps
    x, y = discs[disc, step, X], discs[disc, step, Y]
    dx, dy = discs[disc, after, X] - x, discs[disc, after, Y] - y
    full = _CROSSING * max(after - step, 1) * problem.timing.dt
    across = lower(magnitude(pose.cos * dy - pose.sin * dx) * (1 / full), 1.0)
    return if_below(0.0, (pose.x - x) * dx + (pose.y - y) * dy, across * across, 0.0)


@inlined
def _owed_margins(
    problem: Problem, disc: int, after: int, margin: Lanes, place: Point, speed: Lanes
) -> tuple[Lanes, Lanes]:
    """What a passive vehicle keeps of a margin now, and what it will keep once it is that far.

    By then it will have newer predictions, which need to hold only for the time of a stop.
    """
    discs, dt, top = problem.zones.discs, problem.timing.dt, problem.limits.speed
    cosine = place[0] * inverse_sqrt(place[0] * place[0] + place[1] * place[1] + 1e-9)
    shape = margin * (1 / (widest_margin(discs, disc, after) + 1e-9))
    slow = widest_margin(discs, disc, min(1 + round(stopping_time(problem, 0.0) / dt), after))
    fast = widest_margin(discs, disc, min(1 + round(stopping_time(problem, top) / dt), after))
    present, later = widest_margin(discs, disc, 0), slow + (fast - slow) / top * magnitude(speed)
    return owed(shape * present, margin, cosine), owed(shape * present, shape * later, cosine)


@inlined
def _stage(
    problem: Problem, steps: tuple[int, int], start: Pose, end: Pose, speed: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Between two poses: the depth inside any zone, and the costs of contacts and of hold-ups."""
    zones, body, scales, (step, after) = problem.zones, problem.vehicle.body, problem.scales, steps
    discs, box = zones.discs, box_round(start, end)
    period = max(after - step, 1) * problem.timing.dt
    pace = magnitude(speed) * (1 / problem.timing.target_speed)
    blame = _MOVING * scales.discounts[step] ** _STOPPING
    blame *= clamp(speed * (1 / _MOVING_FROM), -1.0, 1.0)
    turn = magnitude(start.cos * end.sin - start.sin * end.cos)
    swings = if_below(_SWINGING, turn, 1.0 - body.is_round, 0.0)
    deepest = contact = held_up = broadcast(0.0)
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
            worth = (1 + higher(blame * with_sign(1.0, one[0]), 0.0)) * scales.contact_price
            if scales.is_passive:
                kept, later = _owed_margins(problem, disc, after, margin, two, speed)
                binds = is_bound(problem, speed, one, two)
                deepest = higher(
                    deepest, higher((kept + scales.slack - gap) * binds, 0 - gap * swings)
                )
                inside = clamp((later - gap) * (1 / _HELD_UP_BAND) + 0.5, 0.0, 1.0)
                held_up = higher(held_up, inside * binds)
                worth += _cutting_in(problem, disc, steps, start) * pace * _CUTTING_IN
            else:
                deepest = higher(deepest, margin + scales.slack - gap)
            size = zones.traits[disc, RADIUS] + body.half_width + _LEAST_SCALE
            spread = (discs[disc, after, BASE] + discs[disc, after, ASIDE]) / (_SPREAD * size)
            passing = (magnitude(two[0] - one[0]) + magnitude(two[1] - one[1])) * (0.5 / size)
            hitting = max(1 / (1 + spread * spread), _LEAST_SHARE)
            chance = exceeding(gap, margin + _LEAST_SCALE, scales.steepness) * hitting
            contact += chance * (passing * _BRUSH_TIME + period) * worth
    return deepest, contact, held_up * pace * (_HELD_UP * period)


@inlined
def price(problem: Problem, rollout: Rollout) -> Price:
    track, checked = rollout.track, problem.scales.checked_steps
    cost = intrusion = broadcast(0.0)
    step, has_stopped = 0, problem.scales.is_passive  # costs/stopping.py has a passive one's stop.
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
            deepest, contact, held_up = _stage(problem, (step, after), start, end, speed)
            cost += contact * higher(active, _ARRIVED) * fading
            if is_stop or step < checked:
                intrusion = higher(intrusion, deepest)
            else:
                cost += held_up * fading
        step, has_stopped = after, has_stopped or is_stop
    return Price(cost, if_below(0.0, intrusion, 1.0, 0.0))
