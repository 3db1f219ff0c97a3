"""The acceleration for a vehicle that is to stay at rest, or that something else holds."""

import math

from csrc_mpc_ros.control.disturbance import GRADE_PULL, Disturbance
from csrc_mpc_ros.control.problem import Settings
from csrc_mpc_ros.control.vehicles.base import AT_REST
from csrc_mpc_ros.obstacles.types import Floats

_WISH = 0.05  # m/s²: a plan that asks for less at rest means to stand.
_STANDING = 0.02  # m/s
_WISH_STEPS = 5  # It must ask within this many steps, beyond those that releasing the brakes takes.


def holding_acceleration(disturbance: Disturbance) -> float:
    """The braking that keeps a vehicle at rest, on the slope learnt or on one that was not."""
    return min(disturbance.cause(-GRADE_PULL / 2), -GRADE_PULL / disturbance.brake_share)


def acceleration_for(
    settings: Settings, disturbance: Disturbance, states: Floats, held: bool
) -> float:
    """What to command for a plan's first step, where the vehicle stands or is held.

    A plan that stands gets the brakes. A held vehicle gets just enough to start up a grade.
    """
    speed, wanted = states.item(0, 3), states.item(1, 5)
    resting = abs(speed) <= AT_REST
    if resting and disturbance.brakes_hold:
        limits = settings.vehicle.limits
        steps = int(
            -disturbance.effect(max(holding_acceleration(disturbance), -limits.deceleration))
            / limits.jerk
            / settings.timing.dt
        )
        soon = states[1 : 1 + steps + _WISH_STEPS]
        # A plan that ends while it is still releasing the brakes may yet mean to go.
        settled = len(soon) > steps + 1 and abs(disturbance.effect(soon[-1, 5])) < _WISH
        if settled and soon[:, 3].max() < _STANDING:
            return holding_acceleration(disturbance)
    if not held:
        return wanted
    way = math.copysign(1.0, felt := disturbance.effect(wanted))
    breakaway = way * max(GRADE_PULL, way * disturbance.cause(way * GRADE_PULL / 2))
    if resting:
        return breakaway if abs(felt) > _WISH else wanted
    is_braking = way * speed < 0  # which is never weakened
    return wanted if is_braking else way * min(way * wanted, way * breakaway)
