"""A command as the speed and steering angle that stock drivers take."""

import math
from typing import Any, NamedTuple

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.command import INPUT_FAULTS, Command, Status
from csrc_mpc_ros.control.scales import target_speed
from csrc_mpc_ros.control.simd.lanes import clamp
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.base import AT_REST, Limits, Vehicle
from csrc_mpc_ros.control.vehicles.motion import advance
from csrc_mpc_ros.obstacles.types import Floats

_MEMORY = 1.0  # s in which a setpoint's lead over the measured state fades
_LEAD_SHARE, _MOST_LEAD = 0.45, 0.5  # of the cruising speed, and in m/s
_DRIVER_LAG = 0.4  # s: a driver that lags by this much still gets all its braking and steering
_DROOP = 0.05  # a driver may need this share more or less than the speed that it is to reach
_STILL = 0.02  # m/s
_STOPPING = (*INPUT_FAULTS, Status.NO_ROUTE, Status.STOPPED)
_URGENT = Status.ARRIVED, Status.EMERGENCY_BRAKE, Status.EMERGENCY_SWERVE


class Setpoint(NamedTuple):
    speed: float  # m/s, of the centre of mass, or of a differential drive's axle
    steering: float  # rad; or rad/s, where it is a yaw rate


class Integrator:
    """Each setpoint carries on from the last, for one control period.

    Starting from the measured state instead would leave a driver that lags with a fraction of the
    braking asked for. But a setpoint leads the measured state by a bounded amount only, so that it
    does not wind up while something else holds or drives the vehicle.
    """

    def __init__(self) -> None:
        self.last, self._time = Setpoint(0.0, 0.0), -math.inf
        self._stride = Setpoint(0.0, 0.0)  # what the last command meant to change in its period

    def step(self, config: Config, time: float, command: Command) -> Setpoint:
        vehicle, start = model_of(config.vehicle), tuple(command.states[0].tolist())
        limits = vehicle.limits
        period = min(1 / config.node.control_rate, command.duration)
        end = advance(vehicle, start, command.steering_rate, command.jerk, period)
        last, elapsed = self.last, abs(time - self._time)
        kept = math.exp(-elapsed / _MEMORY)
        unspent = max(1 - elapsed / period, 0.0)  # by a cycle that comes early
        speed = end[3] + kept * (last.speed - unspent * self._stride.speed - start[3])
        steering = end[4] + kept * (last.steering - unspent * self._stride.steering - start[4])
        self._stride = Setpoint(end[3] - start[3], end[4] - start[4])
        speeds, stopping = command.states[:, 3], command.status in _STOPPING
        low, high = float(speeds.min()), float(speeds.max())
        speed = clamp(speed, low - _DROOP * abs(low), high + _DROOP * abs(high))
        if max(high, -low) <= _STILL or command.status == Status.ARRIVED:
            speed = 0.0
        elif stopping:  # its speed may be a guess, and must start no motion
            speed = clamp(speed, min(last.speed, 0.0), max(last.speed, 0.0))
        slower, faster = limits.deceleration * elapsed, limits.acceleration * elapsed
        speed = clamp(speed, last.speed - slower, last.speed + faster)
        speed = _tied(config, command, speed, stopping or command.status in _URGENT)
        turn, lock = limits.steering_rate * elapsed, limits.steering
        # A yaw rate may lead by more than a wheel's angle, since it has friction to overcome.
        most_lead = lock if vehicle.turns_on_the_spot else lock / 6
        lead = limits.steering_rate * period + min(limits.steering_rate * _DRIVER_LAG, most_lead)
        steering = clamp(steering, start[4] - lead, start[4] + lead)
        steering = clamp(clamp(steering, last.steering - turn, last.steering + turn), -lock, lock)
        if not speed and abs(command.states[1:, 4]).max() < _STILL:
            steering = _at_rest(vehicle, steering)
        speed = clamp(speed, -limits.reverse_speed, limits.speed)
        self.last, self._time = _within_wheel_limit(limits, Setpoint(speed, steering)), time
        return _within_wheel_limit(limits, _past_deadbands(config, command, self.last, period))

    def halt(self, vehicle: Vehicle) -> Setpoint:
        self.last = Setpoint(0.0, _at_rest(vehicle, self.last.steering))
        return self.last


def _at_rest(vehicle: Vehicle, steering: float) -> float:
    """Wheels may stay turned, but a yaw rate must end."""
    return vehicle.steering_from(0.0, steering)


def _tied(config: Config, command: Command, speed: float, must_stop: bool) -> float:
    """`speed`, within reach of the measured one. A stop that must be made is never weakened."""
    measured = float(command.states[0, 3])
    lead = config.node.speed_lead or min(_LEAD_SHARE * target_speed(config), _MOST_LEAD)
    trail = lead if command.held else max(lead, _DRIVER_LAG * config.vehicle.max_deceleration)
    trail = max(abs(measured), lead) if must_stop else min(trail, max(abs(measured), lead))
    if measured < 0:
        return clamp(speed, measured - lead, measured + trail)
    return clamp(speed, measured - trail, measured + lead)


def _within_wheel_limit(limits: Limits, setpoint: Setpoint) -> Setpoint:
    """Speed and yaw rate give way together, so that the robot keeps to its arc."""
    outer = abs(setpoint.speed) + abs(setpoint.steering) * limits.half_track
    share = limits.wheel_speed / max(outer, limits.wheel_speed)
    return Setpoint(setpoint.speed * share, setpoint.steering * share)


def _past_deadbands(
    config: Config, command: Command, setpoint: Setpoint, period: float
) -> Setpoint:
    """The speed, and the yaw rate of a turn on the spot, as zero or as enough to move."""
    vehicle, (speed, steering) = model_of(config.vehicle), setpoint
    # A vehicle that has to stop is never asked for more than its plan.
    may_raise = command.status not in (*_STOPPING, Status.ARRIVED, Status.EMERGENCY_BRAKE)

    def rounded(value: float, least: float, planned: Floats) -> float:
        """To the nearer of zero and `least`, but up while the plan is setting off."""
        if not 0 < abs(value) < least:
            return value
        onward = planned * math.copysign(1.0, value)
        is_worth_a_pulse = onward.sum() * command.duration > least * period / 2
        is_wanted = abs(value) > least / 2 or onward[1] > onward[0]
        return math.copysign(least, value) if may_raise and is_worth_a_pulse and is_wanted else 0.0

    axle_share = float(vehicle.motion(1.0, steering, 1.0)[0])
    speed = rounded(speed, config.vehicle.min_speed / axle_share, command.states[:, 3])
    if vehicle.turns_on_the_spot and abs(speed) <= AT_REST:
        steering = rounded(steering, config.vehicle.min_yaw_rate, command.states[:, 4])
    return Setpoint(speed, steering)


def fill_twist(twist: Any, vehicle: Vehicle, setpoint: Setpoint) -> None:
    """Of the axle; `angular.z` is the yaw rate."""
    twist.linear.x, twist.angular.z = map(float, vehicle.motion(*setpoint, 1.0))


def fill_drive(drive: Any, vehicle: Vehicle, setpoint: Setpoint) -> None:
    """An AckermannDrive. Its rates are unsigned limits, of which 0 would mean none."""
    limits = vehicle.limits
    drive.speed, drive.steering_angle = vehicle.motion(*setpoint, 1.0)[0], setpoint.steering
    drive.steering_angle_velocity, drive.jerk = limits.steering_rate, limits.jerk
    drive.acceleration = max(limits.acceleration, limits.deceleration)
