"""Odometry, joint states and commands, read and filled by attribute."""

import math
from collections.abc import Sequence
from typing import Any

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.base import State
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.geometry import flat_pose, pose_of, seconds, split_seconds
from csrc_mpc_ros.obstacles.types import Floats

JOINTS = ("steering_angle", "acceleration")


def set_time(time: Any, value: float) -> None:
    """Fill a Time or a Duration."""
    time.sec, time.nanosec = split_seconds(value)


def set_pose(pose: Any, x: float, y: float, yaw: float = 0.0) -> None:
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def _odometry_setback(config: Config) -> float:
    """How far (m) the point that odometry describes is behind the state's position.

    For a differential drive both are `base_link`, wherever its axle is.
    """
    vehicle = model_of(config.vehicle)
    is_rear_axle = config.node.odometry_point == "rear_axle" and not vehicle.turns_on_the_spot
    return vehicle.body.axle_to_centre if is_rear_axle else 0.0


def state_of(
    odometry: Any, config: Config, actuators: Sequence[float], transform: Floats | None = None
) -> State:
    """The state, given the steering angle and acceleration.

    A differential drive's speed is its axle's, which leaves out the sideways swing of `base_link`.
    """
    x, y, yaw = flat_pose(pose_of(odometry.pose.pose), transform)
    velocity = odometry.twist.twist.linear
    vehicle, acceleration = model_of(config.vehicle), actuators[1]
    steering = vehicle.steering_from(odometry.twist.twist.angular.z, actuators[0])
    back = _odometry_setback(config)
    x, y = x + back * math.cos(yaw), y + back * math.sin(yaw)
    if back or vehicle.turns_on_the_spot:
        speed = velocity.x / vehicle.motion(1.0, steering, 1.0)[0]
    else:
        speed = math.copysign(math.hypot(velocity.x, velocity.y), velocity.x)
    return x, y, yaw, speed, steering, acceleration


def fill_odometry(odometry: Any, config: Config, state: Sequence[float]) -> None:
    vehicle, twist = model_of(config.vehicle), odometry.twist.twist
    x, y, yaw, speed, steering, _ = map(float, state)
    back = _odometry_setback(config)
    set_pose(odometry.pose.pose, x - back * math.cos(yaw), y - back * math.sin(yaw), yaw)
    twist.linear.x, twist.angular.z = vehicle.motion(speed, steering, 1.0)
    twist.linear.y = (vehicle.body.axle_to_centre - back) * twist.angular.z


def actuators_of(joint_states: Any, config: Config) -> list[float | None]:
    """The steering angle and acceleration: None where not given, NaN where not finite."""
    positions = dict(zip(joint_states.name, joint_states.position, strict=False))

    def mean(names: Sequence[str]) -> float | None:
        if not names or not all(name in positions for name in names):
            return None
        value = sum(positions[name] for name in names) / len(names)
        return value if math.isfinite(value) else math.nan

    return [mean(config.node.steering_joints), mean(JOINTS[1:])]


def controls_of(command: Any) -> tuple[float, float, float]:
    """A command's steering rate, jerk and duration."""
    try:
        point = command.points[0]
        rate, jerk = (point.velocities[list(command.joint_names).index(name)] for name in JOINTS)
    except (IndexError, ValueError):
        rate = jerk = math.nan
    if not math.isfinite(rate + jerk):
        raise InputError(
            f"Command ignored. Give a point with finite velocities for {' and '.join(JOINTS)}."
        )
    return rate, jerk, seconds(point.time_from_start)
