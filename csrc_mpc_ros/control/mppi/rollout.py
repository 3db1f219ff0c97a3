"""Drives a block of samples along the route, by the vehicle's own feedback law."""

import math
from typing import NamedTuple

from numba import int64

from csrc_mpc_ros.control.costs import stage_cost
from csrc_mpc_ros.control.costs.terms import Rollout, Stage
from csrc_mpc_ros.control.mppi.sampling import OFFSET, PACE, TURN, aim
from csrc_mpc_ros.control.problem import (
    ACTIVE,
    CURVATURE,
    HEADING,
    JERK,
    SPEED_LIMIT,
    STEERING_RATE,
    Problem,
    Work,
)
from csrc_mpc_ros.control.route.homing import bearing_of
from csrc_mpc_ros.control.simd.approximations import wide_cos_sin
from csrc_mpc_ros.control.simd.jit import inlined
from csrc_mpc_ros.control.simd.lanes import (
    Lanes,
    broadcast,
    clamp,
    higher,
    if_below,
    inverse,
    look_up,
    lower,
    magnitude,
    store,
    with_sign,
)
from csrc_mpc_ros.control.stages import stage_end
from csrc_mpc_ros.control.vehicles.base import AT_REST, Actuators, Pose, Tracking, Vehicle
from csrc_mpc_ros.control.vehicles.feedback import (
    approach,
    jerk_towards,
    steering_rate_towards,
    stopping_distance,
)
from csrc_mpc_ros.control.vehicles.motion import midpoint_step
from csrc_mpc_ros.control.world.footprint import record, seen_from

_TURNING_ROOM = 1.2  # turning radii that a vehicle needs ahead to steer round something
_ARRIVAL_BRAKING = 0.5  # share of the brakes that a planned stop counts on
_STOPPED = 0.8 * AT_REST
_INSIDE_OF_BEND = 0.3  # of its radius: the route passes no faster for a vehicle further in
_FACING, _TURN_DISTANCE = 1.1, 2.2  # each rad of heading error above this costs so many radii
_PAST_THE_END = -3  # times the progress there


@inlined
def turning_room(vehicle: Vehicle) -> float:
    return 0.0 if vehicle.turns_on_the_spot else _TURNING_ROOM * vehicle.turning_radius


@inlined
def _allowed_speed(
    problem: Problem, wish: Lanes, limit: Lanes, remaining: Lanes, speed: Lanes
) -> Lanes:
    """The wished speed along the route, within the bends' limit and able to stop at the end.

    What a wish has above `overrun_from` is a speed kept past the end.
    """
    limits, lag, forwards = problem.limits, problem.timing.speed_lag, problem.leg.direction > 0
    braking = limits.deceleration if forwards else min(limits.deceleration, limits.acceleration)
    braking *= _ARRIVAL_BRAKING
    ahead = remaining - magnitude(speed) * (braking / (2 * limits.jerk) + lag)
    stopping = approach(higher(ahead, 0.0), braking, lag / 2)
    limit = lower(limit, higher(stopping, wish - problem.leg.overrun_from))
    limit = lower(limit, limits.speed if forwards else limits.reverse_speed)
    return clamp(wish, -limits.reverse_speed if forwards else 0.0, limit)


@inlined
def _turn_due(radius: float, heading_error: Lanes) -> Lanes:
    """The distance lost in turning to face along the route; so a U-turn counts as progress."""
    return higher(magnitude(heading_error) - _FACING, 0.0) * (_TURN_DISTANCE * radius)


@inlined
def setting_off(problem: Problem) -> tuple[Pose, Actuators]:
    """The axle's pose and the actuators, in every lane."""
    speed, steering, acceleration = problem.start
    x, zero = broadcast(-problem.vehicle.body.axle_to_centre), broadcast(0.0)
    actuators = Actuators(broadcast(speed), broadcast(steering), broadcast(acceleration))
    return Pose(x, zero, broadcast(1.0), zero), actuators


class Projections(NamedTuple):
    """Of a block of rollouts, relative to their leg."""

    remaining: Lanes
    offset: Lanes
    heading_error: Lanes
    route_heading: Lanes
    curvature: Lanes
    speed_limit: Lanes


@inlined
def _looked_up(problem: Problem, at: Projections, is_first: bool) -> Projections:
    """With what a bent leg holds at the place that has been reached."""
    leg, place = problem.leg, problem.place
    point = (place.remaining - at.remaining) * (1 / leg.spacing) + (place.progress + 0.5)
    heading, curvature = (
        look_up(leg.profile, HEADING, point),
        look_up(leg.profile, CURVATURE, point),
    )
    error = at.heading_error if is_first else at.heading_error - (heading - at.route_heading)
    limit = look_up(leg.profile, SPEED_LIMIT, point)
    return Projections(at.remaining, at.offset, error, heading, curvature, limit)


@inlined
def _moved_along(
    problem: Problem, at: Projections, travel: Lanes, turn: Lanes
) -> tuple[Projections, Lanes]:
    """After a stage along a route, and the way that it has made."""
    leg, radius, error = problem.leg, problem.vehicle.turning_radius, at.heading_error
    cos, sin = wide_cos_sin(error + turn * 0.5)
    gain, aside = travel * (cos * leg.direction), travel * (sin * leg.direction)
    passed = gain
    if not leg.is_straight:
        passed = gain * inverse(higher(1 - at.curvature * at.offset, _INSIDE_OF_BEND))
        aside -= gain * (0.5 * at.curvature * passed)
    gain += _turn_due(radius, error) - _turn_due(radius, error + turn)
    remaining = at.remaining - passed
    gain = if_below(remaining, -problem.scales.goal_tolerance, gain * _PAST_THE_END, gain)
    now = Projections(
        remaining, at.offset + aside, error + turn, at.route_heading, at.curvature, at.speed_limit
    )
    return now, gain


@inlined
def _moved_home(problem: Problem, at: Projections, pose: Pose) -> tuple[Projections, Lanes, Lanes]:
    """The same towards a goal; and 1 where it is there."""
    goal = seen_from(pose, problem.goal[0], problem.goal[1])
    remaining, error, there = bearing_of(problem.vehicle, problem.scales.goal_tolerance, goal)
    now = Projections(remaining, at.offset, error, at.route_heading, at.curvature, at.speed_limit)
    return now, magnitude(at.remaining) - magnitude(remaining), there


@inlined
def _controls(
    problem: Problem,
    at: Projections,
    aims: tuple[Lanes, Lanes, Lanes],
    actuators: Actuators,
    period: float,
) -> tuple[Lanes, Lanes]:
    """The steering rate and jerk towards what the samples aim at."""
    limits, timing, direction = problem.limits, problem.timing, problem.leg.direction
    wish = _allowed_speed(problem, aims[PACE], at.speed_limit, at.remaining, actuators.speed)
    error = at.heading_error - aims[TURN]
    if problem.leg.is_homing:  # it turns by the shorter way
        error = if_below(math.pi, magnitude(error), error - with_sign(math.tau, error), error)
    tracking = Tracking(
        aims[OFFSET] - at.offset, error, at.curvature, at.remaining, wish, direction, aims[TURN]
    )
    steering, wish = problem.vehicle.follow(limits, timing, tracking, actuators)
    steering_rate = steering_rate_towards(limits, steering, actuators.steering, period)
    return steering_rate, jerk_towards(limits, timing, wish * direction, actuators, period)


@inlined
def roll_out(problem: Problem, work: Work, block: int, is_exact: bool) -> tuple[Lanes, Rollout]:
    """Fill `work.track`. Gives the sum of each sample's stage costs, and how it ends.

    Unless it `is_exact`, a stage is integrated in one piece.
    """
    vehicle, leg, place, dt, track = (
        problem.vehicle,
        problem.leg,
        problem.place,
        problem.timing.dt,
        work.track,
    )
    (pose, actuators), cost, active = setting_off(problem), broadcast(0.0), broadcast(1.0)
    remaining, offset, error = (
        broadcast(place.remaining),
        broadcast(place.offset),
        broadcast(place.heading_error),
    )
    at = Projections(remaining, offset, error, cost, cost, broadcast(problem.limits.speed))
    step, fastest, checked_stop = int64(0), cost, cost
    record(vehicle.body, track, step, pose, actuators.speed, active)
    while step < problem.steps:
        end, speed = stage_end(problem, step, False), actuators.speed
        period, fading = (end - step) * dt, problem.scales.discounts[step]
        if not leg.is_straight:
            at = _looked_up(problem, at, step == 0)
        aside = clamp(aim(work, block, OFFSET, step), -leg.max_offset, leg.max_offset)
        aims = aside, aim(work, block, PACE, step), aim(work, block, TURN, step)
        fastest = higher(fastest, aims[PACE])
        changes = aside - work.nominal[OFFSET, step], aims[TURN] - work.nominal[TURN, step]
        controls = _controls(problem, at, aims, actuators, period)

        travel = turn = broadcast(0.0)
        askew = magnitude(at.heading_error)
        while step < end:
            after = stage_end(problem, step, is_exact)
            pose, actuators, moved, turned = midpoint_step(
                vehicle, pose, actuators, controls, (after - step) * dt, problem.slowest
            )
            store(track, (step, STEERING_RATE), controls[0])
            store(track, (step, JERK), controls[1])
            record(vehicle.body, track, after, pose, actuators.speed, active)
            travel, turn, step = travel + moved, turn + turned, after

        if step == (1 if problem.scales.is_passive else problem.scales.checked_steps):
            checked_stop = stopping_distance(
                problem.limits, problem.timing, actuators.speed, actuators.acceleration
            )
        if leg.is_homing:
            at, gain, there = _moved_home(problem, at, pose)
            active = if_below(magnitude(actuators.speed), _STOPPED, active * (1 - there), active)
            store(track, (step, ACTIVE), active)
        else:
            at, gain = _moved_along(problem, at, travel, turn)
        gain = lower(gain, gain * (1 / fading))  # ground given later is no cheaper, or it dithers
        # Once past the end, stepping aside is no longer a miss.
        nearness = clamp(1 - at.remaining * (1 / vehicle.turning_radius), 0.0, 1.0)
        nearness = if_below(at.remaining, -problem.scales.goal_tolerance, 0.0, nearness)
        lateral = (speed + actuators.speed) * turn * (0.5 / period)
        stage = Stage(
            actuators,
            controls[0],
            controls[1],
            higher(magnitude(at.heading_error) - askew, 0.0) * (1 / period),
            lateral,
            gain * (1 / period),
            at.offset,
            changes[0],
            changes[1],
            nearness,
        )
        cost += (fading * period) * stage_cost(problem, stage)

    remaining, overran = higher(at.remaining, 0.0), if_below(leg.overrun_from, fastest, 1.0, 0.0)
    stop = stopping_distance(
        problem.limits, problem.timing, actuators.speed, actuators.acceleration
    )
    room = clamp(remaining - magnitude(stop), 0.0, turning_room(vehicle)) * leg.direction
    return cost, Rollout(
        track,
        is_exact,
        actuators,
        at.offset,
        at.heading_error,
        remaining,
        overran,
        stop,
        checked_stop,
        room,
    )
