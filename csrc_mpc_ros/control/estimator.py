"""The state at the instant when a command sent now will act."""

import math

from numpy.typing import ArrayLike

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control import inputs
from csrc_mpc_ros.control.command import Verdict
from csrc_mpc_ros.control.history import History, Sent
from csrc_mpc_ros.control.observer import DisturbanceObserver
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.base import AT_REST, State

_NOISE = 3 * AT_REST  # m/s: a vehicle that cannot reverse is not believed to back more slowly
# A reading is doubted if it has changed twice as fast as the limits allow, and by this much more.
# So is an acceleration that leaves its limits by this much.
_SPEED_SLACK, _STEERING_SLACK, _PUSH_SLACK = 0.3, 0.4, 0.4  # m/s, rad or rad/s, and m/s²
_JUMP_SPANS, _JUMP_YAW = 0.25, 0.25  # A pose that is this far from where it should be has jumped.


class Estimator:
    """Carries odometry through the commands in flight, and goes on by them alone without it."""

    def __init__(self, config: Config) -> None:
        self.history, self._config, self._vehicle = History(), config, model_of(config.vehicle)
        self.observer = DisturbanceObserver(config.vehicle)
        self.has_jumped = False  # The pose of the last reading has.
        self._last: tuple[float, State] | None = None  # that reading's stamp, and its state
        self._is_doubted, self._jumps = False, 0

    def configure(self, config: Config) -> None:
        if config.vehicle != self._config.vehicle or not config.controller.estimate_disturbances:
            self.observer = DisturbanceObserver(config.vehicle)
        self._config, self._vehicle = config, model_of(config.vehicle)

    def start_afresh(self) -> None:
        """Forget what has been learnt. The commands in flight are still known."""
        self.observer, self._last = DisturbanceObserver(self._config.vehicle), None

    def start(self, now: float, given: ArrayLike, stamp: float) -> tuple[State, Verdict | None]:
        """With a fault, the state is a guess."""
        config, observer = self._config, self.observer
        state, fault = inputs.measured_state(config, self._vehicle, now, given, stamp)
        if fault:
            if all(map(math.isfinite, state)) and self.history.commands:
                return self.reckon(now), fault
            pairs = zip(state, self.reckon(now), strict=True)
            x, y, yaw, speed, steering, push = (a if math.isfinite(a) else b for a, b in pairs)
            return (x, y, yaw, speed, steering, push), fault
        stamp, acts_at = min(stamp, now), now + config.vehicle.actuator_delay
        state = self._believed(stamp, state)
        if config.controller.estimate_disturbances:
            observer.update(stamp, state, config.controller.odometry_timeout)
        x, y, yaw, speed, steering, acceleration = state
        speed = observer.unbiased(speed)
        if -_NOISE < speed < 0 and observer.estimate.brakes_hold:
            speed = 0.0
        state = x, y, yaw, speed, steering, acceleration
        if acts_at > stamp:
            # Dead reckoning will go on from a reading this old, and keep any error for ever.
            is_failing = now - stamp > config.controller.odometry_timeout / 2
            disturbance = observer.steady if is_failing else observer.estimate
            state = self.history.carry(self._vehicle, disturbance, state, stamp, acts_at)
        return (*state[:3], speed, *state[4:]) if observer.held else state, None

    def _believed(self, stamp: float, state: State) -> State:
        """An impossible change of motion is only believed if the next reading bears it out."""
        (before, last), vehicle = self._last or (stamp, state), self._vehicle
        dt, limits = (
            min(abs(stamp - before), self._config.controller.odometry_timeout),
            vehicle.limits,
        )
        if dt:
            push, may_doubt = max(limits.acceleration, limits.deceleration), dt == stamp - before
            self._is_doubted = (
                may_doubt
                and not self._is_doubted
                and (
                    abs(state[3] - last[3]) > 2 * push * dt + _SPEED_SLACK
                    or abs(state[4] - last[4]) > 2 * limits.steering_rate * dt + _STEERING_SLACK
                    or abs(state[5] - last[5]) > 2 * limits.jerk * dt + _PUSH_SLACK
                    or state[5] > max(last[5], limits.acceleration) + _PUSH_SLACK
                    or state[5] < min(last[5], -limits.deceleration) - _PUSH_SLACK
                )
            )
            moved = math.dist(state[:2], last[:2]) - abs(last[3] + state[3]) * dt
            turned = abs(math.remainder(state[2] - last[2], math.tau))
            if turned > _JUMP_YAW:
                turned -= sum(abs(vehicle.motion(at[3], at[4], dt)[1]) for at in (last, state))
            is_jump = moved > _JUMP_SPANS * vehicle.span or turned > _JUMP_YAW
            # One wild pose makes two jumps. A pose that goes on jumping is all that there is.
            self._jumps = self._jumps + 1 if is_jump else 0
            self.has_jumped = 0 < self._jumps <= 2
        if self._is_doubted:
            state = *state[:3], *last[3:]
        self._last = stamp, state
        return state

    def reckon(self, now: float) -> State:
        acts_at = now + self._config.vehicle.actuator_delay
        return self.history.reckon(self._vehicle, self.observer.steady, acts_at)

    def as_felt(self, state: State) -> State:
        """A vehicle that is held still does not accelerate, whatever it has been told."""
        if self.observer.held and abs(state[3]) <= AT_REST:
            return *state[:5], self.observer.estimate.cause(0.0)
        return state

    def actuators_at(self, time: float) -> tuple[float, float]:
        steering, acceleration = self.history.actuators_at(time)
        return self.observer.tied(steering), acceleration

    def note(self, now: float, duration: float, rate: float, jerk: float, start: State) -> None:
        """A command is being sent."""
        if math.isfinite(now):
            acts_at = now + self._config.vehicle.actuator_delay
            self.history.commands.append(Sent(acts_at, duration, rate, jerk, start))
