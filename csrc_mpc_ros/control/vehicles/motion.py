"""Moves any vehicle by its model: quickly for rollouts, and exactly for all else."""

import math
from typing import NamedTuple

from csrc_mpc_ros.control.simd.approximations import cos_sin
from csrc_mpc_ros.control.simd.jit import inlined
from csrc_mpc_ros.control.simd.lanes import Lanes, higher
from csrc_mpc_ros.control.vehicles.base import Actuators, Limits, Pose, State, Vehicle
from csrc_mpc_ros.control.vehicles.feedback import approach

Controls = tuple[Lanes, Lanes]  # steering rate and jerk
_CRAWL = 0.01  # m/s


class Axle(NamedTuple):
    """Where the axle is at an instant, and its twist."""

    x: float
    y: float
    yaw: float
    cos: float
    sin: float
    speed: float
    yaw_rate: float


@inlined
def actuators_after(now: Actuators, controls: Controls, time: float, slowest: float) -> Actuators:
    """Brakes take the speed down to `slowest`, and no further."""
    steering_rate, jerk = controls
    speed = higher(now.speed + now.acceleration * time + jerk * (time * time / 2), slowest)
    return Actuators(speed, now.steering + steering_rate * time, now.acceleration + jerk * time)


@inlined
def midpoint_step(
    vehicle: Vehicle, pose: Pose, now: Actuators, controls: Controls, dt: float, slowest: float
) -> tuple[Pose, Actuators, Lanes, Lanes]:
    """The axle's pose and the actuators after `dt`; then the axle's signed travel, and the turn."""
    steering_rate, jerk = controls
    mean_speed = higher(now.speed + now.acceleration * (dt / 2) + jerk * (dt * dt / 6), slowest)
    travel, turn = vehicle.motion(mean_speed, now.steering + steering_rate * (dt / 2), dt)
    half_cos, half_sin = cos_sin(turn * 0.5)
    chord = travel * (1 - turn * turn * (1 / 24))
    cos, sin = pose.cos * half_cos - pose.sin * half_sin, pose.sin * half_cos + pose.cos * half_sin
    x, y = pose.x + chord * cos, pose.y + chord * sin
    cos, sin = cos * half_cos - sin * half_sin, sin * half_cos + cos * half_sin
    return Pose(x, y, cos, sin), actuators_after(now, controls, dt, slowest), travel, turn


@inlined
def _integrals(dt: float, start: float, middle: float, end: float) -> tuple[float, float]:
    """Of the parabola through three values: to the middle, and to the end (Simpson's rule)."""
    return dt * (5 * start + 8 * middle - end) / 24, dt * (start + 4 * middle + end) / 6


@inlined
def simpson_step(
    vehicle: Vehicle, axle: Axle, halfway: Actuators, end: Actuators, dt: float
) -> tuple[Axle, Axle]:
    """The axle half way through a step, and at its end."""
    speed1, rate1 = vehicle.motion(halfway.speed, halfway.steering, 1.0)
    speed2, rate2 = vehicle.motion(end.speed, end.steering, 1.0)
    turn1, turn2 = _integrals(dt, axle.yaw_rate, rate1, rate2)
    yaw1, yaw2 = axle.yaw + turn1, axle.yaw + turn2
    cos1, sin1, cos2, sin2 = math.cos(yaw1), math.sin(yaw1), math.cos(yaw2), math.sin(yaw2)
    dx1, dx2 = _integrals(dt, axle.speed * axle.cos, speed1 * cos1, speed2 * cos2)
    dy1, dy2 = _integrals(dt, axle.speed * axle.sin, speed1 * sin1, speed2 * sin2)
    return (
        Axle(axle.x + dx1, axle.y + dy1, yaw1, cos1, sin1, speed1, rate1),
        Axle(axle.x + dx2, axle.y + dy2, yaw2, cos2, sin2, speed2, rate2),
    )


@inlined
def controls_towards(
    limits: Limits, now: tuple[float, float], wanted: tuple[float, float], dt: float
) -> tuple[float, float]:
    """The controls that bring steering and acceleration nearest to `wanted`, within all limits."""
    centre, reach, fastest = limits.steering_centre, limits.steering, limits.steering_rate
    rate = (min(max(wanted[0], centre - reach), centre + reach) - now[0]) / dt
    jerk = (min(max(wanted[1], -limits.deceleration), limits.acceleration) - now[1]) / dt
    return min(max(rate, -fastest), fastest), min(max(jerk, -limits.jerk), limits.jerk)


def advance(vehicle: Vehicle, state: State, steering_rate: float, jerk: float, dt: float) -> State:
    """The state after `dt`. Brakes stop a vehicle that cannot reverse."""
    x, y, yaw, speed, steering, acceleration = state
    now, controls = Actuators(speed, steering, acceleration), (steering_rate, jerk)
    slowest, ahead = min(-vehicle.limits.reverse_speed, speed), vehicle.body.axle_to_centre
    halfway = actuators_after(now, controls, dt / 2, slowest)
    end, cos, sin = actuators_after(now, controls, dt, slowest), math.cos(yaw), math.sin(yaw)
    axle = Axle(-ahead * cos, -ahead * sin, yaw, cos, sin, *vehicle.motion(speed, steering, 1.0))
    axle = simpson_step(vehicle, axle, halfway, end, dt)[1]
    x, y = x + (axle.x + ahead * axle.cos), y + (axle.y + ahead * axle.sin)
    return x, y, axle.yaw, end.speed + 0.0, end.steering, end.acceleration


@inlined
def wrapped(angle: float) -> float:
    """The same angle, between -π and π."""
    return (angle + math.pi) % math.tau - math.pi


@inlined
def curvature_of(vehicle: Vehicle, speed: float, steering: float) -> float:
    """Of the axle's way. That of a standing vehicle is what it would be at a crawl."""
    travel, turn = vehicle.motion(math.copysign(max(abs(speed), _CRAWL), speed), steering, 1.0)
    return float(turn / travel)


def stopping_acceleration(limits: Limits, state: State, dt: float, lag: float) -> float:
    """The acceleration to aim at for a full stop that eases off as it ends."""
    wanted = approach(-state[3] - state[5] * dt / 2, limits.jerk, lag)
    return float(min(wanted, limits.deceleration))
