"""A differential drive. Its steering is the yaw rate, and its speed that of its axle."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from csrc_mpc_ros.config.control import VehicleConfig
from csrc_mpc_ros.control.simd.jit import method
from csrc_mpc_ros.control.simd.lanes import (
    Lanes,
    clamp,
    higher,
    inverse,
    lower,
    magnitude,
    with_sign,
)
from csrc_mpc_ros.control.vehicles.base import (
    AT_REST,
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

_SHORTEST_SPAN = 0.2  # m, for a point
_FAULT = 5.0  # times the highest yaw rate, or times 2 rad/s: no robot turns as fast
_BEND_SHARE = 0.45  # routes bend at this share of the radius that it turns on at full speed
_TURN_LAGS, _MERGE_LAGS = 1.5, 4.0  # speed lags in which a heading error, and an offset, fade
_SHORTEST_MERGE, _MERGE_SPANS = 0.25, 0.6  # spans that an offset is taken out over, besides
_LAW_SHARE, _PATH_SHARE = 0.7, 0.8  # of the yaw limits, counted on by each
_LEAST_TURN = 0.15  # A robot at rest makes no turn that is smaller than this (rad).
_FULL_SPEED_WITHIN, _ON_THE_SPOT_BEYOND = 0.6, 1.6  # rad of heading error


class Differential(NamedTuple):
    body: Body
    limits: Limits
    span: float
    turning_radius: float
    most_steering: float
    turns_on_the_spot: bool = True

    @classmethod
    def of(cls, config: VehicleConfig) -> "Differential":
        limits = limits_of(config, config.max_yaw_rate, config.max_yaw_acceleration)
        span = max(config.length, config.width, _SHORTEST_SPAN)
        if wheel := config.max_wheel_speed:
            half_track = (config.wheel_separation or config.width or span) / 2
            limits = limits._replace(
                speed=min(limits.speed, wheel),
                reverse_speed=min(limits.reverse_speed, wheel),
                steering=min(limits.steering, wheel / half_track),
                wheel_speed=wheel,
                half_track=half_track,
            )
        radius = max(span / 2, _BEND_SHARE * limits.speed / limits.steering)
        return cls(
            body_of(config, config.axle_offset),
            limits,
            span,
            radius,
            _FAULT * max(config.max_yaw_rate, 2.0),
        )

    @method
    def motion(self, speed: Lanes, steering: Lanes, dt: float) -> tuple[Lanes, Lanes]:
        return speed * dt, steering * dt

    @method
    def fastest_turn(self, speed: float, steering: float) -> float:
        return steering

    @method
    def follow(
        self, limits: Limits, timing: Timing, tracking: Tracking, actuators: Actuators
    ) -> tuple[Lanes, Lanes]:
        """It turns towards the heading that closes the offset, and drives once it faces that."""
        pace, along = coming_speed(timing, actuators), actuators.speed * tracking.direction
        slowness, lag = inverse(pace), timing.speed_lag
        fastest = lower(slowness * (CORNERING_SHARE * limits.lateral_acceleration), limits.steering)
        longest = pace * (_MERGE_LAGS * lag) + _MERGE_SPANS * self.span
        heading = merge_heading(tracking, fastest * slowness, _SHORTEST_MERGE * self.span, longest)
        error = heading * with_sign(1.0, along + AT_REST) - tracking.heading_error
        turn = approach(error, _LAW_SHARE * limits.steering_rate, _TURN_LAGS * lag)
        pivots = higher(magnitude(tracking.turn) * (1 / _LEAST_TURN) - 1, 0.0)
        drives = (magnitude(tracking.speed) + magnitude(along)) * (1 / AT_REST)
        under_way = lower(drives + pivots, 1.0)
        yaw_rate = clamp(tracking.curvature * along + turn * under_way, 0 - fastest, fastest)
        facing = (_ON_THE_SPOT_BEYOND - magnitude(error)) * (
            1 / (_ON_THE_SPOT_BEYOND - _FULL_SPEED_WITHIN)
        )
        # Backing away needs no facing.
        speed = lower(tracking.speed, tracking.speed * clamp(facing, 0.0, 1.0))
        if limits.half_track:
            # The outer wheel's limit slows the robot first. The turn gets what that has freed.
            turning = higher(magnitude(yaw_rate), magnitude(actuators.steering))
            spare = higher(limits.wheel_speed - turning * limits.half_track, 0.0)
            freed = higher(limits.wheel_speed - magnitude(along), 0.0) * (1 / limits.half_track)
            return clamp(yaw_rate, 0 - freed, freed), clamp(speed, 0 - spare, spare)
        return yaw_rate, speed

    @method
    def steering_for(self, speed: float, curvature: float) -> float:
        return speed * curvature

    def steering_from(self, yaw_rate: float, commanded: float) -> float:
        return yaw_rate

    def pace(self, speed: float, steering: float) -> float:
        return max(abs(speed), abs(steering) * self.span / 2)

    def bend_speeds(self, curvature: Floats, slope_of: Callable[[Floats], Floats]) -> Floats:
        turning = _PATH_SHARE * self.limits.steering / (np.abs(curvature) + 1e-9)
        entering = np.sqrt(_PATH_SHARE * self.limits.steering_rate / (slope_of(curvature) + 1e-9))
        wheels = self.limits.wheel_speed / (1 + np.abs(curvature) * self.limits.half_track)
        return np.minimum(np.minimum(turning, entering), wheels)
