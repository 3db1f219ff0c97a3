"""Keeping off walls, and passing them slowly where they are near.

Discs stand in for the footprint here. The exact test comes later, in the check of the plan.
"""

from csrc_mpc_ros.control.costs.terms import Price, Rollout
from csrc_mpc_ros.control.problem import SPEED, Problem, Walls
from csrc_mpc_ros.control.simd.approximations import wide_cos_sin
from csrc_mpc_ros.control.simd.jit import inlined, kernel
from csrc_mpc_ros.control.simd.lanes import (
    Lanes,
    broadcast,
    clamp,
    higher,
    highest,
    if_below,
    load,
    look_up,
    lower,
    lowest,
    magnitude,
)
from csrc_mpc_ros.control.stages import stage_end
from csrc_mpc_ros.control.vehicles.base import Pose
from csrc_mpc_ros.control.world.collision import cell_distance, composed, placed
from csrc_mpc_ros.control.world.footprint import moved_on, pose_at

# With no room left, passing a wall costs these two shares of the way made: one at any speed, and
# one that grows with the speed. Standing beside a wall costs nothing, so a goal there is reached.
_NEAR, _NEAR_AT_SPEED = 0.3, 0.5
# Giving up room that both the vehicle and its route have costs this, per `scales.size` and second.
# It counts at rest too, so that no dodge ends with the nose to a wall.
_GIVING_UP_ROOM, _ROOM_TOLERANCE = 10.0, 0.02
_VIOLATION = 2  # A wall is certain, and so outranks any zone.
_DEPTH = 100.0  # per `scales.size` inside a wall and second, and per m/s again
_MOST_PIECES = 200.0
_WEDGED, _TURN_PIECES = 30.0, 3  # The price is per `scales.size` of room that a car lacks to go on.
_WAY_ON = 0.5  # A way on needs this share of the buffer, since no car can follow it exactly.


@inlined
def _distance(walls: Walls, column: Lanes, row: Lanes) -> Lanes:
    across = column - look_up(walls.nearest_column, row, column)
    along = row - look_up(walls.nearest_row, row, column)
    return cell_distance(walls, across, along) * walls.resolution


@kernel
def _gap(problem: Problem, pose: Pose) -> Lanes:
    """From the discs to the walls. Where all lanes have room to spare, it is a lower bound."""
    walls, discs = problem.walls, problem.outline.discs
    at = composed(walls.frame, pose)
    gap = _distance(walls, at.x, at.y) - problem.vehicle.body.radius
    if lowest(gap) < problem.scales.buffer:
        gap = broadcast(problem.scales.buffer)
        for disc in range(len(discs)):
            column, row = placed(at, discs[disc, 0], discs[disc, 1])
            gap = lower(gap, _distance(walls, column, row) - discs[disc, 2])
    return gap


@inlined
def _least_gap(problem: Problem, start: Pose, end: Pose, travel: Lanes) -> Lanes:
    """At poses between the two that are so close together that no wall fits between them."""
    stride = max(1.5 * problem.vehicle.body.half_length, problem.walls.resolution)
    pieces, gap = int(min(highest(travel) / stride, _MOST_PIECES)) + 1, broadcast(1e9)
    for piece in range(pieces):
        back = piece / pieces
        pose = Pose(
            end.x + (start.x - end.x) * back,
            end.y + (start.y - end.y) * back,
            end.cos + (start.cos - end.cos) * back,
            end.sin + (start.sin - end.sin) * back,
        )
        gap = lower(gap, _gap(problem, pose))
    return gap


@kernel
def _lack_of_room(problem: Problem, stopped: Pose, length: Lanes, wanted: Lanes) -> Lanes:
    """By how much the best way on has less than the `wanted` gap: straight, or at full lock."""
    radius, best = problem.vehicle.turning_radius, broadcast(-1e9)
    lever = problem.vehicle.body.axle_to_middle
    for side in (0.0, 1.0, -1.0):
        gap = broadcast(1e9)
        for piece in range(1, _TURN_PIECES + 1):
            ahead = length * (piece / _TURN_PIECES)
            cos, sin = wide_cos_sin(ahead * (side / radius))
            ahead, aside = sin * (side * radius) if side else ahead, (1 - cos) * (side * radius)
            moved = Pose(ahead + (cos - 1) * lever, aside + sin * lever, cos, sin)
            gap = lower(gap, _gap(problem, composed(stopped, moved)))
        best = higher(best, gap)
        if lowest(best - wanted) >= 0:
            break
    return higher(wanted - best, 0.0)


@inlined
def price(problem: Problem, rollout: Rollout) -> Price:
    scales, steps, track = problem.scales, problem.steps, rollout.track
    cost = depth = driven = broadcast(0.0)
    if not problem.walls.present:
        return Price(cost, cost)
    # A vehicle that starts too near a wall may stay as near as it is.
    at_start = _gap(problem, pose_at(track, 0)) - problem.outline.tolerance / 2 - 1e-4
    floor, step, end = lower(at_start, scales.wall_gap - 1e-4), 0, pose_at(track, 0)
    kept = lower(at_start, scales.route_room - _ROOM_TOLERANCE)
    while step <= steps:
        after = stage_end(problem, step, rollout.is_exact) if step < steps else step + 1
        start, period = pose_at(track, step), (after - step) * problem.timing.dt
        speed = magnitude(load(track, (min(after, steps), SPEED)))
        if step < steps:
            end, travel = pose_at(track, after), speed * period
        else:
            # A plan that is short beside its stopping distance must have the rest of that free.
            travel = higher(magnitude(rollout.stop) - driven * 0.5, 0.0)
            end = moved_on(start, if_below(rollout.stop, 0.0, 0 - travel, travel))
        gap = _least_gap(problem, start, end, travel)
        used = clamp(1 - gap * (1 / scales.buffer), 0.0, 1.0)
        pace, weight = speed * (1 / problem.timing.target_speed), scales.discounts[step] * period
        cost += used * used * pace * (_NEAR + pace * _NEAR_AT_SPEED) * weight
        cost += higher(kept - gap, 0.0) * (weight * _GIVING_UP_ROOM / scales.size)
        depth += higher(floor - gap, 0.0) * (speed + 1) * period
        driven, step = driven + travel, after
    if not (problem.limits.reverse_speed or problem.vehicle.turns_on_the_spot):
        # A car that cannot back away must not leave its route and end with its nose to a wall.
        # Whether the route itself goes on is for the navigator to see.
        astray = magnitude(rollout.heading_error) + magnitude(rollout.offset) * (1 / scales.size)
        wanted = lower(at_start, _WAY_ON * scales.buffer)
        lacking = _lack_of_room(problem, end, rollout.room, wanted)
        cost += lacking * lower(astray * astray, 1.0) * (_WEDGED / scales.size)
    return Price(cost + depth * (_DEPTH / scales.size), if_below(0.0, depth, _VIOLATION, 0.0))
