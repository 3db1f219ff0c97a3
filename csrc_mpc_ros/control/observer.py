"""Learns how the vehicle differs from its model, from odometry alone."""

import math
from collections import deque

from csrc_mpc_ros.config.control import VehicleConfig
from csrc_mpc_ros.control.disturbance import GRADE_PULL, Disturbance
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.base import AT_REST, State

_BANDWIDTH = 2.5  # rad/s, of the critically damped observer of speed and pull
_STEEPEST = 2.0  # m/s²: no road pulls harder
_CREEP = 0.02  # m/s
_WEAKEST_BRAKES = 0.5  # share of the commanded braking
_EXPLAINED = 0.15  # m/s²: an unexplained acceleration under this is noise
_RESPONSE_LAG, _PATIENCE = 0.15, 0.5  # s: to measure a response, and to wait for one
_RESPONSE = 0.15  # share of an acceleration asked for, under which there is no response
_CLEAR_COMMAND = 0.75  # share of the greatest acceleration, which must get a response
_LARGEST_OFFSET, _STEERING_LEAD = 0.12, 0.15  # rad, or rad/s
_OFFSET_LAG = 0.15  # s: an offset is learnt over this time, and one span
_LONGEST_LAG = 0.5  # s, of the steering
_LAG_GAIN = 0.25  # A lag is learnt at this share of the pace of an offset,
_TELLING_RATE = 0.1  # and more slowly while the steering moves at less than this (rad/s).
_MADE_UP = 0.5  # The controller steers further, to make up for this share of the lag.
_YAW_JUMP = 0.03  # rad: a larger surprise between two readings is localisation, and not motion.
# The odometry's speed has a bias of at most this much, which matters only below this speed (m/s).
_LARGEST_BIAS, _BIAS_BELOW = 0.2, 0.3
_POSE_JUMP = 0.05  # m: the same for a position
_ODD_INTERVAL = 3.0  # times the usual one
_STEADY = 3.0  # s
_SLOW_LAG = 2.0  # s over which that bias, and one of a measured yaw rate, are learnt


def _within(value: float, limit: float) -> float:
    return value if -limit <= value <= limit else math.copysign(limit, value)


class DisturbanceObserver:
    """Compares each odometry reading with what the actuators should have made of the last.

    A vehicle that does not respond at all is `held`, as by an e-stop or a joystick. That is no
    disturbance to work against, so what was learnt on the way there is dropped.
    """

    def __init__(self, config: VehicleConfig) -> None:
        self._vehicle = vehicle = model_of(config)
        self._should_hold = self._brakes_hold = config.brakes_hold
        self.estimate = self._trusted = Disturbance(brakes_hold=self._brakes_hold)
        self.held = False
        self._lately = deque[tuple[float, Disturbance]]()  # Each estimate has its stamp.
        self._speed_bias = 0.0  # m/s by which the odometry's speed exceeds the motion of its pose
        self._clear = min(max(_CLEAR_COMMAND * vehicle.limits.acceleration, GRADE_PULL), _STEEPEST)
        self._stamp, self._interval = -math.inf, 0.1
        self._last: State = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self._speed = self._response = self._ignored = self._steering = 0.0
        self._offset, self._is_correction = 0.0, False
        self._lag = self._wheel_rate = 0.0  # The wheels trail their command by the product.

    def update(self, stamp: float, state: State, timeout: float) -> None:
        """Take in a reading. One more than `timeout` after the last only starts afresh."""
        dt, last = stamp - self._stamp, self._last
        if 0 <= dt < 1e-4:
            return
        self._stamp, self._last = stamp, state
        if not 0 < dt <= timeout:
            self._speed, self._response, self._ignored, self.held = state[3], 0.0, 0.0, False
            self._wheel_rate = 0.0
            return
        # An interval far longer than usual may hold a step of the clock, so it teaches nothing.
        usual, self._interval = (
            self._interval,
            min(dt, 2 * self._interval) / 4 + self._interval * 0.75,
        )
        if dt > _ODD_INTERVAL * usual:
            self._speed = state[3]
            return
        speed, commanded = (last[3] + state[3]) / 2, (last[5] + state[5]) / 2
        steering, offset = (last[4] + state[4]) / 2, self._offset
        turned = math.remainder(state[2] - last[2], math.tau)
        self._wheel_rate += (state[4] - last[4] - self._wheel_rate * dt) / (self._lag + dt)
        if abs(speed) < _BIAS_BELOW:
            self._learn_bias(last, state, turned, dt)
        if self._vehicle.turns_on_the_spot:
            surprise = _within(turned - (steering + offset) * dt, _YAW_JUMP)
            offset = _within(offset + surprise / _SLOW_LAG, _LARGEST_OFFSET)
        elif abs(self.unbiased(speed)) > 2 * AT_REST:
            offset = self._offset_after(speed, steering + offset, turned, dt)
        self._watch_response(commanded, state[3] - last[3], dt)
        pull, share = self._drive_after(commanded, last[3], state[3], dt)
        self._watch_brakes(commanded, self.unbiased(last[3]), self.unbiased(state[3]))
        self._offset, trailing = offset, _MADE_UP * self._lag * self._wheel_rate
        felt = _within(offset - trailing, _LARGEST_OFFSET)
        self.estimate = Disturbance(pull, share, felt, self._brakes_hold)
        self._lately.append((stamp, self.estimate))
        while not 0 <= stamp - self._lately[0][0] <= _STEADY:
            self._lately.popleft()

    @property
    def steady(self) -> Disturbance:
        """What has held all through the last seconds, and so cannot stem from one wild reading.

        A blind vehicle goes by this, since nothing will correct it.
        """
        lately = [estimate for _, estimate in self._lately] or [self.estimate]
        pulls = [estimate.pull for estimate in lately]
        pull = min(max(min(pulls), 0.0), max(pulls))
        pull = pull if abs(pull) > _EXPLAINED else 0.0
        share = max(estimate.brake_share for estimate in lately)
        share = share if (1 - share) * self._vehicle.limits.deceleration > _EXPLAINED else 1.0
        return Disturbance(pull, share, self._offset, self._should_hold)

    def unbiased(self, speed: float) -> float:
        """The bias fades out with speed, so that a wrong one cannot change how fast it cruises."""
        return speed - self._speed_bias * min(max(2 - abs(speed) / _BIAS_BELOW, 0.0), 1.0)

    def tied(self, steering: float) -> float:
        """Steering as commanded, kept near what odometry shows while another is in control."""
        astray = self.held or abs(self._offset) >= _LARGEST_OFFSET
        if not astray or self._vehicle.turns_on_the_spot or abs(self._last[3]) < _BIAS_BELOW:
            return steering
        return self._steering + _within(steering - self._steering, _STEERING_LEAD)

    def _learn_bias(self, last: State, state: State, turned: float, dt: float) -> None:
        speed, yaw = (last[3] + state[3]) / 2 - self._speed_bias, last[2] + turned / 2
        moved = (state[0] - last[0]) * math.cos(yaw) + (state[1] - last[1]) * math.sin(yaw)
        excess = self._vehicle.motion(speed, (last[4] + state[4]) / 2, dt)[0] - moved
        # Whatever a bias could not have caused in this time is a correction of the pose.
        if abs(excess) < _POSE_JUMP + _LARGEST_BIAS * dt:
            learnt = _within(excess, 2 * _LARGEST_BIAS * dt) / _SLOW_LAG
            self._speed_bias = _within(self._speed_bias + learnt, _LARGEST_BIAS)

    def _offset_after(self, speed: float, steering: float, turned: float, dt: float) -> float:
        """The steering's lag is learnt too. Taken for an offset, it would make the car weave."""
        vehicle, travel, rate = self._vehicle, abs(speed) * dt, self._wheel_rate
        steering -= self._lag * rate
        surprise = turned - vehicle.motion(speed, steering, dt)[1]
        was_correction = self._is_correction
        self._is_correction = abs(surprise) > _YAW_JUMP + _LARGEST_OFFSET * travel / vehicle.span
        surprise = _within(surprise, _YAW_JUMP + travel / vehicle.span)
        error = vehicle.steering_for(speed, 1e-3) / 1e-3 * surprise / (speed * dt)  # linearised
        shown = self._steering + (steering + error - self._steering) * dt / (_OFFSET_LAG + dt)
        self._steering = _within(shown, vehicle.limits.steering)
        # A lone surprise that no offset could have caused is a correction of the pose.
        if self._is_correction and not was_correction:
            return self._offset
        error = _within(error, _LARGEST_OFFSET)
        gain = travel / (vehicle.span + _OFFSET_LAG * abs(speed) + travel)
        shortfall = -error * rate / (rate * rate + _TELLING_RATE**2)
        self._lag = min(max(self._lag + _LAG_GAIN * gain * shortfall, 0.0), _LONGEST_LAG)
        return _within(self._offset + gain * error, _LARGEST_OFFSET)

    def _watch_brakes(self, commanded: float, before: float, speed: float) -> None:
        """Brakes that drive the vehicle backwards are released, until it goes forwards again.

        So a stop from speed is never weakened. `vehicle.braking_reverses` spares the roll back.
        """
        if speed > AT_REST:
            self._brakes_hold = self._should_hold
        elif commanded < 0 and speed < min(before, -3 * AT_REST) and before < -AT_REST:
            self._brakes_hold = False

    def _watch_response(self, commanded: float, gained: float, dt: float) -> None:
        self._response += (gained - self._response * dt) / (_RESPONSE_LAG + dt)
        resting = abs(self.unbiased(self._speed)) <= AT_REST
        asked, telling = commanded, self._clear  # under way, less may be going into a grade
        if resting or self.held:
            asked, telling = self.estimate.effect(commanded), _EXPLAINED
        if resting and self._brakes_hold:
            asked = max(asked, 0.0)  # brakes move nothing
        ignored = abs(asked) > telling and self._response / asked < _RESPONSE
        self._ignored = self._ignored + dt if ignored else 0.0
        self.held = self._ignored >= _PATIENCE
        if self.held and abs(asked) > GRADE_PULL:
            self.estimate = self._trusted

    def _drive_after(
        self, commanded: float, before: float, speed: float, dt: float
    ) -> tuple[float, float]:
        """The pull, and the share of the brakes."""
        pull, share, _, _ = estimate = self.estimate
        # Brakes hold a standing vehicle, whatever pulls at it.
        if self.held or (self._brakes_hold and self.unbiased(min(speed, before)) < _CREEP):
            self._speed = speed
            return pull, share
        expected = self._speed + estimate.effect(commanded) * dt
        error, fading = speed - expected, math.exp(-_BANDWIDTH * dt)
        self._speed = expected + (1 - fading * fading) * error
        if 2 * _BANDWIDTH * abs(error) < _EXPLAINED and abs(pull) < GRADE_PULL:
            self._trusted = estimate
        change = (1 - fading) * (1 - fading) / dt * error
        if commanded < 0:  # the harder it brakes, the more of the surprise is the brakes'
            braking = commanded / GRADE_PULL
            change /= 1 + braking * braking
            share = min(max(share + change * braking / GRADE_PULL, _WEAKEST_BRAKES), 1.0)
        return _within(pull + change, _STEEPEST), share
