"""Among people, a passive vehicle holds its line and slows down before it swerves."""

from csrc_mpc_ros.control.costs.terms import Stage
from csrc_mpc_ros.control.problem import Problem
from csrc_mpc_ros.control.simd.jit import inlined
from csrc_mpc_ros.control.simd.lanes import Lanes, broadcast, magnitude
from csrc_mpc_ros.control.world.zones import COUNT

# Each radian of turning away from the route's heading is worth this delay (s). Turning back is
# free, since otherwise standing still could cost less than turning to go on.
_STRAYING = 0.6
_STEERING, _CORNERING = 0.22, 0.3  # These add to the costs in effort.py, each at its limit.
_CHANGE, _TURN_CHANGE = 0.14, 0.09  # These add to the costs of a change of mind in offset.py.


@inlined
def cost(problem: Problem, stage: Stage) -> Lanes:
    if not (problem.scales.is_passive and problem.zones.extent[COUNT]):
        return broadcast(0.0)
    limits, across = problem.limits, stage.lateral_acceleration
    return (
        stage.straying * _STRAYING
        + stage.steering_rate * stage.steering_rate * (_STEERING / limits.steering_rate**2)
        + across * across * (_CORNERING / limits.lateral_acceleration**2)
        + magnitude(stage.change) * (_CHANGE / problem.timing.target_speed)
        + magnitude(stage.turn_change) * _TURN_CHANGE
    )
