"""How the vehicle differs from its model."""

from typing import NamedTuple

from csrc_mpc_ros.control.simd.jit import method
from csrc_mpc_ros.control.vehicles.base import State, Vehicle
from csrc_mpc_ros.control.vehicles.motion import advance

GRADE_PULL = 1.2  # m/s²: of a 12% grade, the steepest that a standing vehicle allows for


class Disturbance(NamedTuple):
    """What turns the actuators' state, as commanded, into the one that moves the vehicle."""

    pull: float = 0.0  # m/s², of slope and drag
    brake_share: float = 1.0  # of a negative acceleration, the share that takes effect
    steering_offset: float = 0.0
    brakes_hold: bool = False  # It can stand on its brakes, which do not drive it backwards.

    @method
    def effect(self, commanded: float) -> float:
        return self.pull + (commanded * self.brake_share if commanded < 0 else commanded)

    @method
    def cause(self, acceleration: float) -> float:
        """The inverse of `effect`."""
        needed = acceleration - self.pull
        return needed / self.brake_share if needed < 0 else needed

    def effective(self, state: State) -> State:
        x, y, yaw, speed, steering, acceleration = state
        return x, y, yaw, speed, steering + self.steering_offset, self.effect(acceleration)

    def advance(
        self, vehicle: Vehicle, state: State, steering_rate: float, jerk: float, dt: float
    ) -> State:
        """As `motion.advance`, for actuators and controls as commanded."""
        start, acceleration = self.effective(state), state[5] + jerk * dt
        felt_jerk = (self.effect(acceleration) - start[5]) / dt
        end = advance(vehicle, start, steering_rate, felt_jerk, dt)
        return *end[:4], state[4] + steering_rate * dt, acceleration
