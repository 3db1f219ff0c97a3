"""What a vehicle model is: the records that all share, and what each must provide."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from csrc_mpc_ros.config.control import VehicleConfig
from csrc_mpc_ros.config.footprint import corners_of
from csrc_mpc_ros.control.simd.lanes import Lanes
from csrc_mpc_ros.obstacles.types import Floats

# x, y of the centre of mass (m), yaw (rad), speed (m/s), steering, acceleration (m/s²).
# "Steering" is whatever turns the vehicle: a bicycle's wheel angle, or a yaw rate.
State = tuple[float, float, float, float, float, float]

AT_REST = 0.05  # m/s
_UNLIMITED = 1e6


class Pose(NamedTuple):
    x: Lanes
    y: Lanes
    cos: Lanes
    sin: Lanes


class Actuators(NamedTuple):
    speed: Lanes
    steering: Lanes
    acceleration: Lanes


class Body(NamedTuple):
    """The rectangle round the footprint (m), or else a circle that is the footprint.

    The axle is the one that does not slide sideways.
    """

    half_length: float
    half_width: float
    radius: float
    axle_to_middle: float
    axle_to_centre: float  # of mass, whose position and speed are the state's
    is_round: bool


class Limits(NamedTuple):
    """All are magnitudes, in SI units."""

    speed: float
    reverse_speed: float
    acceleration: float
    deceleration: float
    jerk: float
    lateral_acceleration: float
    steering: float  # either way from `steering_centre`
    steering_rate: float
    steering_centre: float
    wheel_speed: float  # The speed, and `half_track` times the yaw rate, add up to at most this.
    half_track: float


class Timing(NamedTuple):
    """What a feedback law may scale its gains by."""

    dt: float  # s
    target_speed: float  # m/s
    speed_lag: float  # s: the time constant of a speed, once jerk no longer limits it


class Tracking(NamedTuple):
    """What a feedback law is to achieve, relative to a route. Left is positive."""

    offset_error: Lanes  # m from the vehicle to the offset that it aims at
    heading_error: Lanes  # rad from the route's direction to that of travel
    curvature: Lanes  # 1/m, of the route
    remaining: Lanes  # m to its end
    speed: Lanes  # m/s wished along it
    direction: float  # 1 if it is driven forwards, -1 in reverse
    turn: Lanes  # rad by which it means to turn away from the route, even at rest


class Vehicle(Protocol):
    """A NamedTuple with these members. The first four methods are compiled, by `@method`."""

    @property
    def body(self) -> Body: ...

    @property
    def limits(self) -> Limits: ...

    @property
    def span(self) -> float:
        """The length (m) by which distances count as short or long, such as a wheelbase."""

    @property
    def turning_radius(self) -> float:
        """Of the axle (m), in the tightest bend that a route should have."""

    @property
    def most_steering(self) -> float:
        """Beyond this, a reading of the steering is a fault."""

    @property
    def turns_on_the_spot(self) -> bool: ...

    def motion(self, speed: Lanes, steering: Lanes, dt: float) -> tuple[Lanes, Lanes]:
        """The axle's travel (m) and the turn (rad) in `dt`. With `dt` 1, this is the twist."""

    def fastest_turn(self, speed: float, steering: float) -> float:
        """At least the yaw rate at any speed and steering up to these magnitudes."""

    def follow(
        self, limits: Limits, timing: Timing, tracking: Tracking, actuators: Actuators
    ) -> tuple[Lanes, Lanes]:
        """The feedback law: the steering to aim at, and the speed along the route."""

    def steering_for(self, speed: float, curvature: float) -> float:
        """The steering that takes the axle along this curvature."""

    def steering_from(self, yaw_rate: float, commanded: float) -> float:
        """The steering, given odometry's yaw rate and what the commands or joints say."""

    def pace(self, speed: float, steering: float) -> float:
        """How fast (m/s) the body moves, turning included."""

    def bend_speeds(self, curvature: Floats, slope_of: Callable[[Floats], Floats]) -> Floats:
        """What its steering allows along a path. `slope_of` gives a change per metre, unsigned."""


def body_of(config: VehicleConfig, axle_to_centre: float) -> Body:
    half_length, half_width = config.length / 2, config.width / 2
    is_round = config.robot_radius > 0 and not corners_of(config.footprint)
    radius = half_width if is_round else math.hypot(half_length, half_width)
    middle = axle_to_centre + config.body_offset
    return Body(half_length, half_width, radius, middle, axle_to_centre, is_round)


def limits_of(config: VehicleConfig, steering: float, steering_rate: float) -> Limits:
    return Limits(
        speed=config.max_speed,
        reverse_speed=config.max_reverse_speed,
        acceleration=config.max_acceleration,
        deceleration=config.max_deceleration,
        jerk=config.max_jerk,
        lateral_acceleration=config.max_lateral_acceleration,
        steering=steering,
        steering_rate=steering_rate,
        steering_centre=0.0,
        wheel_speed=_UNLIMITED,
        half_track=0.0,
    )
