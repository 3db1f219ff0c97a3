"""Among people, a passive vehicle holds its line and slows down before it swerves."""

from csrc_mpc_ros.control.costs.terms import Stage
from csrc_mpc_ros.control.problem import Problem
from csrc_mpc_ros.control.simd.jit import inlined
from csrc_mpc_ros.control.simd.lanes import Lanes, broadcast, magnitude
from csrc_mpc_ros.control.world.zones import COUNT, LINE

# Each radian of a turn at the target speed is worth this delay (s). A slower turn costs less, and
# one on the spot nothing, since otherwise standing still could be cheaper than turning to go on.
_SWERVING = 1.0
_UNREAD = 0.7  # Where nobody gives way, holding the line matters less by this share.
_FROM_REST = 0.35  # A vehicle at rest has no line to hold, so its plans pay only this share.
_STRAYING = 0.2  # A radian away from the route's heading adds this, so it does not fidget at rest.
_BLOCKING = 0.75  # Each metre off the line that lets somebody by costs this, per second.
_STEERING = 0.22  # This adds to the cost in effort.py of steering at the limit.
_CHANGE, _TURN_CHANGE = 0.14, 0.09  # These add to the costs of a change of mind in offset.py.


@inlined
def cost(problem: Problem, stage: Stage) -> Lanes:
    if not (problem.scales.is_passive and problem.zones.extent[COUNT]):
        return broadcast(0.0)
    line = problem.zones.extent[LINE]
    steering = stage.steering_rate * (1 / problem.limits.steering_rate)
    swerving = _SWERVING * (1 - _UNREAD * problem.scales.heedless_share)
    under_way = min(abs(problem.start.speed) / problem.timing.target_speed, 1.0)
    swerving *= _FROM_REST + (1 - _FROM_REST) * under_way
    aside = magnitude(stage.lateral_acceleration) * swerving + magnitude(stage.change) * _CHANGE
    return (
        aside * (1 / problem.timing.target_speed)
        + stage.straying * _STRAYING
        + magnitude(stage.offset - line) * (_BLOCKING if line else 0.0)
        + steering * steering * _STEERING
        + magnitude(stage.turn_change) * _TURN_CHANGE
    )
