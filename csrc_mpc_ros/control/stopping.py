"""The one way to stop: along the last checked plan, and checked through to standstill."""

import cmath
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
_SAME_WAY = 0.3  # An obstacle whose course is within this angle (rad) goes the same way.
_EASING_OFF = 0.3  # m/s: below this, a vehicle that could reverse balances the slope.


@dataclass(frozen=True)
class Situation:
    """What a stop starts from."""

    state: State
    disturbance: Disturbance
    known: Predictions
    age: float  # s, of what is known, when the stop begins


def _comes_after(now: Situation, row: int) -> bool:
    """Whether an obstacle follows the vehicle, so that no later stop is out of its way."""
    if row < 0:
        return False
    forwards = cmath.rect(math.copysign(1.0, now.state[3]), now.state[2])
    start, end = (now.known.positions[row, [0, -1]] @ (1, 1j) - complex(*now.state[:2])) / forwards
    return bool(start.real < 0 and abs(cmath.phase(end - start)) < _SAME_WAY)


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
        stop = Stop(steps, NEVER if blind else 0.0, turn, minds_rest=bool(turn))
        return self._checked(planner, now, stop)

    def stop_clear(self, planner: Planner, now: Situation) -> tuple[Result, Floats]:
        """At once, unless that ends in an obstacle's way and a later stop does not."""
        stop, dt = Stop(planner.steps, 0.0, minds_rest=True), planner.settings.timing.dt
        found = (at_once := self._checked(planner, now, stop))[0].first
        if (
            found.clearance >= 0
            or abs(now.state[3]) <= AT_REST
            or _comes_after(now, found.obstacle)
        ):
            return at_once
        for delay in _DELAYS:
            if delay > self._age and (steps := round((delay - self._age) / dt)):
                put_off = stop._replace(put_off=steps, since=self._age / dt)
                later = self._checked(planner, now, put_off)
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
