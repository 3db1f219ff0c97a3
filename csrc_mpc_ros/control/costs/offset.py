"""Keeping to the route, and to one side of an obstacle."""

from csrc_mpc_ros.control.costs.terms import Stage
from csrc_mpc_ros.control.problem import Problem
from csrc_mpc_ros.control.simd.jit import inlined
from csrc_mpc_ros.control.simd.lanes import Lanes, higher, lower, magnitude
from csrc_mpc_ros.control.world.zones import LINE

_BESIDE, _MOST_BESIDE = 0.2, 0.08  # per `scales.size` of offset, and its ceiling
# These two are per second that the offset would take to drive at the target speed.
_DETOUR, _CHANGE = 0.25, 0.06
_TURN_CHANGE = 0.06  # per rad
_MISS, _MISS_FROM = 2.0, 0.6  # of being beside the route's end, from this share of the tolerance


@inlined
def cost(problem: Problem, stage: Stage) -> Lanes:
    """Steep beside the route and shallow beyond, so that a wide detour beats standing still."""
    away, scales = magnitude(stage.offset - problem.zones.extent[LINE]), problem.scales
    miss = (
        higher(magnitude(stage.offset) - _MISS_FROM * scales.goal_tolerance, 0.0) * stage.nearness
    )
    return (
        lower(away * (_BESIDE / scales.size), _MOST_BESIDE)
        + (away * _DETOUR + magnitude(stage.change) * _CHANGE) * (1 / problem.timing.target_speed)
        + magnitude(stage.turn_change) * _TURN_CHANGE
        + miss * (_MISS / scales.size)
    )
