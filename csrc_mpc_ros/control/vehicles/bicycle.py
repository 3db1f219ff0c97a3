"""The paper's kinematic bicycle. Its steering is the angle δ of the front wheels."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from csrc_mpc_ros.config.control import VehicleConfig
from csrc_mpc_ros.control.simd.approximations import arctan, tangent
from csrc_mpc_ros.control.simd.jit import method
from csrc_mpc_ros.control.simd.lanes import (
    Lanes,
    clamp,
    inverse,
    inverse_sqrt,
    lower,
    with_sign,
)
from csrc_mpc_ros.control.vehicles.base import (
    Actuators,
    Body,
    Limits,
    Timing,
    Tracking,
    body_of,
    limits_of,
)
from csrc_mpc_ros.control.vehicles.feedback import (
    CORNERING_SHARE,
    approach,
    coming_speed,
    merge_heading,
)
from csrc_mpc_ros.obstacles.types import Floats

_TURN_RADII = 0.15  # a heading error is taken out over this many turning radii,
_TURN_LAG, _TURN_STEPS = 0.25, 2.5  # plus the distance in this time (s), or in this many steps
_MERGE_TURNS = 2.5  # an offset is taken out over this many of those distances,
_SHORTEST_MERGE = 1.5  # and over this many at least, near the route's end
_TYPICAL_SPEED = 0.6  # of the target speed
_TYPICAL_ANGLE = 0.1  # rad
_LAW_RATE_SHARE, _PATH_RATE_SHARE = 0.6, 0.8  # of the steering rate, counted on by each


class Bicycle(NamedTuple):
    body: Body
    limits: Limits
    span: float  # the wheelbase
    turning_radius: float
    most_steering: float = 1.5
    turns_on_the_spot: bool = False

    @classmethod
    def of(cls, config: VehicleConfig) -> "Bicycle":
        lock, wheelbase = config.max_steering_angle, config.wheelbase
        limits = limits_of(config, lock, config.max_steering_rate)
        return cls(
            body_of(config, config.rear_length), limits, wheelbase, wheelbase / math.tan(lock)
        )

    @method
    def motion(self, speed: Lanes, steering: Lanes, dt: float) -> tuple[Lanes, Lanes]:
        """The axle's speed is v cos β and the yaw rate v cos β tan δ / L; tan β = tan δ lr / L."""
        top, bottom = tangent(steering)
        slip = top * (self.body.axle_to_centre / self.span)
        scale, distance = inverse_sqrt(bottom * bottom + slip * slip), speed * dt
        return distance * (bottom * scale), distance * (top * scale * (1 / self.span))

    @method
    def fastest_turn(self, speed: float, steering: float) -> float:
        above_tangent = steering / (1 - (2 * steering / math.pi) ** 2)
        return speed * above_tangent / self.span

    @method
    def follow(
        self, limits: Limits, timing: Timing, tracking: Tracking, actuators: Actuators
    ) -> tuple[Lanes, Lanes]:
        """Offset error sets a heading, and heading error a curvature, as fast as can be undone."""
        wheelbase, radius = self.span, self.turning_radius
        turn_lag, typical = (
            max(_TURN_LAG, _TURN_STEPS * timing.dt),
            _TYPICAL_SPEED * timing.target_speed,
        )
        # Slow steering needs sqrt(speed) more distance to straighten out; this is its tangent.
        straighten = math.sqrt(_TYPICAL_ANGLE * wheelbase * typical / limits.steering_rate) / 2
        pace = coming_speed(timing, actuators)
        turn_distance = pace * turn_lag + _TURN_RADII * radius
        merge_distance = pace * (_MERGE_TURNS * turn_lag + straighten / typical) + (
            _MERGE_TURNS * (_TURN_RADII * radius) + straighten
        )
        slowness = inverse(pace)
        tightest = lower(
            slowness * slowness * (CORNERING_SHARE * limits.lateral_acceleration), 1 / radius
        )
        heading = merge_heading(tracking, tightest, turn_distance * _SHORTEST_MERGE, merge_distance)
        sense = with_sign(1.0, actuators.speed * tracking.direction + 0.01)  # -1 while backing off
        sharpness = slowness * (_LAW_RATE_SHARE * limits.steering_rate / wheelbase)
        bend = approach(heading - tracking.heading_error * sense, sharpness, turn_distance)
        curvature = clamp(tracking.curvature + bend, 0 - tightest, tightest)
        return arctan(curvature * (tracking.direction * wheelbase)), tracking.speed

    @method
    def steering_for(self, speed: float, curvature: float) -> float:
        return math.atan(curvature * self.span)

    def steering_from(self, yaw_rate: float, commanded: float) -> float:
        return commanded

    def pace(self, speed: float, steering: float) -> float:
        return abs(speed)

    def bend_speeds(self, curvature: Floats, slope_of: Callable[[Floats], Floats]) -> Floats:
        twist = slope_of(np.arctan(self.span * curvature))
        return _PATH_RATE_SHARE * self.limits.steering_rate / (twist + 1e-9)
