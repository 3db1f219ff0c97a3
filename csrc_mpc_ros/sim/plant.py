"""The simulated vehicle: a kinematic bicycle behind actuators with limits, delay and a timeout."""

import math
from collections import deque

from csrc_mpc_ros.config.control import VehicleConfig
from csrc_mpc_ros.control.model import State, advance, braking_controls, clip

_LONGEST_STEP = 0.025  # s


class Plant:
    """Until its first command, it keeps the speed that it starts with."""

    def __init__(self, vehicle: VehicleConfig, start: State, timeout: float = 0.5) -> None:
        self.vehicle, self.state, self.time = vehicle, start, 0.0
        self._timeout = timeout
        self._queue: deque[tuple[float, float, float, float]] = deque()
        self._controls, self._until, self._heard = (0.0, 0.0), 0.0, math.inf

    @property
    def timed_out(self) -> bool:
        return self.time >= self._heard + self._timeout

    def command(self, steering_rate: float, jerk: float, duration: float) -> None:
        """It acts after the actuators' delay, until the next one does or `duration` is over."""
        if math.isfinite(steering_rate + jerk + duration):
            acts_at = self.time + self.vehicle.actuator_delay
            self._queue.append((acts_at, steering_rate, jerk, duration))

    def advance_to(self, time: float) -> None:
        while self.time < time - 1e-9:
            while self._queue and self._queue[0][0] <= self.time + 1e-9:
                self._heard, steering_rate, jerk, duration = self._queue.popleft()
                self._controls, self._until = (steering_rate, jerk), self._heard + duration
            end = min(time, self.time + _LONGEST_STEP, self._queue[0][0] if self._queue else time)
            controls = (0.0, 0.0)
            if self.timed_out:
                controls = braking_controls(self.vehicle, self.state, _LONGEST_STEP, 0.1)
            elif self.time < self._until - 1e-9:
                controls, end = self._controls, min(end, self._until)
            self._move(*self._limited(*controls, end - self.time), end - self.time)
            self.time = end

    def _limited(self, steering_rate: float, jerk: float, dt: float) -> tuple[float, float]:
        v, (steering, acceleration) = self.vehicle, self.state[4:]
        steering_rate = clip(steering_rate, -v.max_steering_rate, v.max_steering_rate)
        angle = clip(steering + steering_rate * dt, -v.max_steering_angle, v.max_steering_angle)
        push = acceleration + clip(jerk, -v.max_jerk, v.max_jerk) * dt
        push = clip(push, -v.max_deceleration, v.max_acceleration)
        return (angle - steering) / dt, (push - acceleration) / dt

    def _move(self, steering_rate: float, jerk: float, dt: float) -> None:
        self.state = advance(self.vehicle, self.state, steering_rate, jerk, dt)
