"""The controls of a stop: full braking, along the way that a plan took.

The vehicle steers as that plan did at the same place, so that a swerve is finished and not undone.
"""

import math

from csrc_mpc_ros.control.problem import (
    ACCELERATION_COLUMN,
    CONTROLS,
    SPEED_COLUMN,
    STEERING_COLUMN,
    YAW_COLUMN,
    Problem,
    Stop,
)
from csrc_mpc_ros.control.simd.jit import inlined, kernel
from csrc_mpc_ros.control.vehicles.base import AT_REST, Actuators, Pose
from csrc_mpc_ros.control.vehicles.feedback import approach, jerk_towards
from csrc_mpc_ros.control.vehicles.motion import (
    controls_towards,
    curvature_of,
    midpoint_step,
    wrapped,
)
from csrc_mpc_ros.obstacles.types import Floats

# A drift from the way is taken out over this many spans, or over this time (s) if that is further.
_SETTLING_SPANS, _SETTLING_TIME = 1.5, 0.8
_ASKEW = 0.5  # rad: a vehicle that is turned further from the way has left it.
_STILL = 0.005  # m/s
_TURN_SHARE = 0.8  # A turn on the spot counts on this share of the yaw acceleration.


@inlined
def _past(way: Floats, row: int, x: float, y: float) -> float:
    """How far a point is ahead of a row of the way."""
    yaw = way[row, YAW_COLUMN]
    return (x - way[row, 0]) * math.cos(yaw) + (y - way[row, 1]) * math.sin(yaw)


@inlined
def _joined(problem: Problem, way: Floats, direction: float) -> tuple[int, int]:
    """The row of the way that the vehicle is at, and the last that goes in its direction.

    The first is -1 for a vehicle that is not on the way.
    """
    nearest, least, span = -1, problem.vehicle.span, problem.vehicle.span
    for row in range(len(way)):
        if way[row, SPEED_COLUMN] * direction < -AT_REST:
            return nearest, row - 1
        askew = abs(wrapped(way[row, YAW_COLUMN]))
        apart = math.sqrt(way[row, 0] ** 2 + way[row, 1] ** 2) + askew * span / 2
        if apart < least and askew < _ASKEW:
            nearest, least = row, apart
    return nearest, len(way) - 1


@kernel
def _steer_along(
    problem: Problem, way: Floats, row: int, pose: tuple[float, float, float], now: Actuators
) -> tuple[int, float]:
    """The row that the vehicle has passed, and the curvature that keeps it on the way.

    Beyond its end the way goes straight on.
    """
    (x, y, yaw), dt, last = pose, problem.timing.dt, len(way) - 1
    direction = math.copysign(1.0, now.speed)
    while row < last and direction * _past(way, row + 1, x, y) >= 0:
        row += 1
    after, past = min(row + 1, last), max(direction * _past(way, row, x, y), 0.0)
    share = past / (past - direction * _past(way, after, x, y) + 1e-9) if row < last else 0.0
    heading = way[row, YAW_COLUMN] + (way[after, YAW_COLUMN] - way[row, YAW_COLUMN]) * share
    dx = x - way[row, 0] - (way[after, 0] - way[row, 0]) * share
    dy = y - way[row, 1] - (way[after, 1] - way[row, 1]) * share
    aside = dy * math.cos(heading) - dx * math.sin(heading)
    ahead = past + max(direction * (now.speed + now.acceleration * dt / 2), 0.0) * dt
    planned = 0.0
    for piece in range(row, last):
        dx, dy = way[piece + 1, 0] - way[piece, 0], way[piece + 1, 1] - way[piece, 1]
        length = math.sqrt(dx * dx + dy * dy)
        if ahead < length:
            for end, weight in ((piece, 1 - ahead / length), (piece + 1, ahead / length)):
                speed, steering = way[end, SPEED_COLUMN], way[end, STEERING_COLUMN]
                planned += weight * curvature_of(problem.vehicle, speed, steering)
            break
        ahead -= length
    reach = max(_SETTLING_SPANS * problem.vehicle.span, _SETTLING_TIME * abs(now.speed))
    return row, planned - (aside / reach + 2 * direction * wrapped(yaw - heading)) / reach


@inlined
def _acceleration(problem: Problem, way: Floats, stop: Stop, step: int, now: Actuators) -> float:
    """What to reach by the end of a step."""
    timing = problem.timing
    if step < stop.put_off:
        row = min(stop.since + step + 1, len(way) - 1.0)
        early, late = way[int(row), ACCELERATION_COLUMN], way[math.ceil(row), ACCELERATION_COLUMN]
        return early + (late - early) * (row - int(row))
    jerk = jerk_towards(problem.limits, timing, 0.0, now, timing.dt)
    wanted = min(now.acceleration + jerk * timing.dt, -stop.least_braking)
    # A slope that has been learnt is never counted on to shorten a stop.
    return max(wanted, -problem.vehicle.limits.deceleration)


@kernel
def write_stop(problem: Problem, way: Floats, stop: Stop, plan: Floats, kept: int) -> int:
    """Fill in the controls of `plan` after its first `kept`. Gives the steps to a standstill.

    `way` holds the states of the plan to brake along. With none, the vehicle keeps its arc.
    """
    vehicle, limits, dt, now = problem.vehicle, problem.limits, problem.timing.dt, problem.start
    ahead, yaw = vehicle.body.axle_to_centre, 0.0
    axle, curvature = Pose(-ahead, 0.0, 1.0, 0.0), curvature_of(vehicle, now.speed, now.steering)
    direction = math.copysign(1.0, now.speed + now.acceleration * dt * kept)
    row, last = _joined(problem, way, direction)
    row = max(row - 1, 0) if row >= 0 else row
    for step in range(len(plan) - 1):
        if step >= kept:
            if row >= 0 and now.speed * direction > AT_REST:
                pose = axle.x + axle.cos * ahead, axle.y + axle.sin * ahead, yaw
                row, curvature = _steer_along(problem, way[: last + 1], row, pose, now)
            coming = max(now.speed + now.acceleration * dt, min(-limits.reverse_speed, 0.0))
            steering = vehicle.steering_for(coming if abs(coming) > AT_REST else 0.0, curvature)
            if stop.turn:
                due = stop.turn - yaw - now.steering * dt
                steering = approach(due, _TURN_SHARE * limits.steering_rate, 1.5 * dt)
            wanted = steering, _acceleration(problem, way, stop, step, now)
            controls = controls_towards(limits, (now.steering, now.acceleration), wanted, dt)
            plan[step, CONTROLS], plan[step, CONTROLS + 1] = controls
        controls = plan[step, CONTROLS], plan[step, CONTROLS + 1]
        axle, now, travel, turn = midpoint_step(vehicle, axle, now, controls, dt, problem.slowest)
        yaw, pushing = yaw + turn, now.acceleration * direction * dt > _STILL
        is_still = abs(travel) + abs(turn) * vehicle.span < _STILL * dt and not pushing
        if is_still and step + 1 >= stop.least_steps:
            return step + 1
    return len(plan) - 1
