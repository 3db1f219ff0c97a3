"""Being able to stop before the vehicle would move towards somebody inside their margin.

This is the rollouts' estimate of the stop that mppi/check.py later tests exactly.
"""

import math

from csrc_mpc_ros.control.costs.terms import Price, Rollout
from csrc_mpc_ros.control.problem import SPEED, Problem
from csrc_mpc_ros.control.simd.jit import inlined
from csrc_mpc_ros.control.simd.lanes import (
    Lanes,
    broadcast,
    higher,
    highest,
    if_below,
    inverse_sqrt,
    load,
    lower,
    magnitude,
)
from csrc_mpc_ros.control.vehicles.base import Pose
from csrc_mpc_ros.control.world.footprint import Point, moved_on, pose_at, seen_from, swept_offset
from csrc_mpc_ros.control.world.zones import (
    COUNT,
    RADIUS,
    X,
    Y,
    margin_towards,
    owed,
    widest_margin,
)

_PIECES = 3  # into which the stop is cut
_SETTLING = 0.6  # The end of a stop takes this share of the speed's lag.
_REACTING = 0.7  # `checked_stop` allows for this share of that lag, which the stop does not wait.
_DEPTH = 10.0  # Each metre inside a zone costs this, so that the least bad plan ranks first.
_SURELY = 0.8  # Rollouts keep to this share of the allowed approach, so that they pass the check.


@inlined
def is_bound(problem: Problem, speed: Lanes, one: Point, two: Point) -> Lanes:
    """1 where a margin binds while its disc goes from one place to another, seen from the body."""
    approach = higher(one[0] * speed, two[0] * speed)
    approach *= inverse_sqrt(one[0] * one[0] + one[1] * one[1] + 1e-9)
    return if_below(problem.scales.approach_speed * _SURELY, approach, 1.0, 0.0)


@inlined
def stopping_time(problem: Problem, speed: Lanes) -> Lanes:
    limits = problem.limits
    lag = limits.deceleration / (2 * limits.jerk) + _SETTLING * problem.timing.speed_lag
    return magnitude(speed) * (1 / limits.deceleration) + lag


@inlined
def _depth(
    problem: Problem, disc: int, last: int, pose: Pose, speed: Lanes, stop: Lanes, share: Lanes
) -> Lanes:
    """Inside one disc's zone. The stop ends at this `share` of the time from step 1 to `last`."""
    zones, discs, depth = problem.zones, problem.zones.discs, broadcast(0.0)
    x, y = discs[disc, 1, X], discs[disc, 1, Y]
    dx, dy, one = discs[disc, last, X] - x, discs[disc, last, Y] - y, seen_from(pose, x, y)
    for piece in range(1, _PIECES + 1):
        left, then = 1 - piece / _PIECES, share * (piece / _PIECES)
        two = seen_from(moved_on(pose, stop * (1 - left * left)), x + dx * then, y + dy * then)
        ahead, aside, inside = swept_offset(problem.vehicle.body, one, two)
        square = ahead * ahead + aside * aside + 1e-12
        scale = inverse_sqrt(square)
        to_x = (aside * pose.sin - ahead * pose.cos) * scale
        to_y = (0 - ahead * pose.sin - aside * pose.cos) * scale
        present = margin_towards(zones, disc, 0, to_x, to_y)
        early = margin_towards(zones, disc, 1, to_x, to_y)
        late = margin_towards(zones, disc, last, to_x, to_y)
        needed = owed(present, early + (late - early) * then, ahead * scale)
        needed += zones.traits[disc, RADIUS] + problem.scales.slack
        binds = is_bound(problem, speed * (left + 1 / _PIECES), one, two)
        depth, one = higher(depth, (needed - square * scale - inside) * binds), two
    return depth


@inlined
def price(problem: Problem, rollout: Rollout) -> Price:
    zones, dt, depth = problem.zones, problem.timing.dt, broadcast(0.0)
    if not problem.scales.is_passive or not zones.extent[COUNT]:
        return Price(depth, depth)
    pose, speed = pose_at(rollout.track, 1), load(rollout.track, (1, SPEED))
    stop = rollout.checked_stop - speed * (_REACTING * problem.timing.speed_lag)
    time = stopping_time(problem, speed)
    last = min(2 + int(highest(time) / dt), problem.steps)
    share = lower(time * (1 / (max(last - 1, 1) * dt)), 1.0)
    reach = highest(magnitude(stop) + magnitude(pose.x) + magnitude(pose.y))
    reach += problem.vehicle.body.radius + problem.scales.slack
    for disc in range(int(zones.extent[COUNT])):
        x, y = zones.discs[disc, 1, X], zones.discs[disc, 1, Y]
        moved = abs(zones.discs[disc, last, X] - x) + abs(zones.discs[disc, last, Y] - y)
        zone = zones.traits[disc, RADIUS] + widest_margin(zones.discs, disc, last)
        if math.sqrt(x * x + y * y) < reach + moved + zone:
            depth = higher(depth, _depth(problem, disc, last, pose, speed, stop, share))
    return Price(depth * _DEPTH, if_below(0.0, depth, 1.0, 0.0))
