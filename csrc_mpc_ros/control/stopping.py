"""The one way to stop: along the last checked plan, and checked through to standstill."""

import math
from dataclasses import dataclass

from csrc_mpc_ros.control.disturbance import Disturbance
from csrc_mpc_ros.control.holding import holding_acceleration
from csrc_mpc_ros.control.mppi.planner import NO_PLAN, Planner
from csrc_mpc_ros.control.mppi.request import Result
from csrc_mpc_ros.control.problem import NEVER, Stop
from csrc_mpc_ros.control.vehicles.base import AT_REST, State
from csrc_mpc_ros.obstacles.types import Floats, Predictions

# A stop may be put off by these times (s), to end it clear of traffic.
_DELAYS = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0)
_EASING_OFF = 0.3  # m/s: below this, a vehicle that could reverse balances the slope.


@dataclass(frozen=True)
class Situation:
    """What a stop starts from."""

    state: State
    disturbance: Disturbance
    known: Predictions
    age: float  # s, of what is known, when the stop begins


class Stopper:
    def __init__(self) -> None:
        self.plan = NO_PLAN  # the last that was sent, and that was no stop
        self._age = math.inf

    def remember(self, plan: Floats) -> None:
        self.plan, self._age = plan, 0.0

    def tick(self, elapsed: float) -> None:
        self._age += elapsed

    def stop(
        self,
        planner: Planner,
        now: Situation,
        steps: int,
        *,
        blind: bool = False,
        turn: float = 0.0,
    ) -> tuple[Result, Floats]:
        """At once. It is checked for `steps` at least, and may `turn` on the spot meanwhile.

        A `blind` vehicle cannot tell when it has stopped, so it keeps its brakes fully on.
        """
        return self._checked(planner, now, Stop(steps, NEVER if blind else 0.0, turn))

    def stop_clear(self, planner: Planner, now: Situation) -> tuple[Result, Floats]:
        """At once, unless that ends in an obstacle's way and a later stop does not."""
        at_once, dt = self.stop(planner, now, planner.steps), planner.settings.timing.dt
        if at_once[0].clearance >= 0 or abs(now.state[3]) <= AT_REST:
            return at_once
        for delay in _DELAYS:
            if delay > self._age and (steps := round((delay - self._age) / dt)):
                later = self._checked(
                    planner, now, Stop(planner.steps, 0.0, 0.0, steps, self._age / dt)
                )
                if later[0].clearance >= 0:
                    return later
        return at_once

    def _checked(self, planner: Planner, now: Situation, stop: Stop) -> tuple[Result, Floats]:
        state, disturbance = now.state, now.disturbance
        # A slope that seems to help may have been learnt wrongly, so the brakes do not count on it.
        if disturbance.brakes_hold or abs(state[3]) > _EASING_OFF:
            pull = (
                min(disturbance.pull, 0.0)
                if state[3] < -_EASING_OFF
                else max(disturbance.pull, 0.0)
            )
            disturbance = disturbance._replace(pull=pull)
        least = -NEVER
        if disturbance.brakes_hold:
            least = max(stop.least_braking, -disturbance.effect(holding_acceleration(disturbance)))
        return planner.stop(
            state, disturbance, stop._replace(least_braking=least), self.plan, now.known, now.age
        )
