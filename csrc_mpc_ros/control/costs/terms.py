"""What a cost term is given, and how terms are added up when they are compiled."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from csrc_mpc_ros.control.problem import Problem, Singles
from csrc_mpc_ros.control.simd.jit import inlined
from csrc_mpc_ros.control.simd.lanes import Lanes
from csrc_mpc_ros.control.vehicles.base import Actuators


class Stage(NamedTuple):
    """A stretch of a rollout under one pair of controls, as it ends."""

    actuators: Actuators
    steering_rate: Lanes
    jerk: Lanes
    straying: Lanes  # rad/s at which it turns away from the route's heading
    lateral_acceleration: Lanes
    progress: Lanes  # m/s along the route
    offset: Lanes  # m from it
    change: Lanes  # m from the offset that the previous plan aimed at, to this one's
    turn_change: Lanes  # rad, likewise
    nearness: Lanes  # to the route's end: 0 until a turning radius before it, and 1 there


class Rollout(NamedTuple):
    """A block of rollouts: their track, and how each ends."""

    track: Singles
    is_exact: bool  # the track has every step, and not only the ends of stages
    actuators: Actuators
    offset: Lanes
    heading_error: Lanes
    remaining: Lanes  # m of the route
    overran: Lanes  # 1 where it means not to stop at the goal
    stop: Lanes  # m of the straight stop after the last step, signed
    checked_stop: Lanes  # the same after the last step that is checked
    room: Lanes  # m beyond that, which it would need to steer round something


class Price(NamedTuple):
    cost: Lanes
    violations: Lanes  # of a zone or a wall; a plan with fewer is better whatever it costs


Rate = Callable[[Problem, Stage], Lanes]
Preparation = Callable[[Problem], None]
Pricing = Callable[[Problem, Rollout], Price]


def sum_of_rates(*terms: Rate) -> Rate:
    def add(first: Rate, second: Rate) -> Rate:
        @inlined
        def both(problem: Problem, stage: Stage) -> Lanes:
            return first(problem, stage) + second(problem, stage)

        return both

    return reduce(add, terms)


def sum_of_prices(*terms: Pricing) -> Pricing:
    def add(first: Pricing, second: Pricing) -> Pricing:
        @inlined
        def both(problem: Problem, rollout: Rollout) -> Price:
            one, other = first(problem, rollout), second(problem, rollout)
            return Price(one.cost + other.cost, one.violations + other.violations)

        return both

    return reduce(add, terms)


def in_turn(*steps: Preparation) -> Preparation:
    def chain(first: Preparation, second: Preparation) -> Preparation:
        @inlined
        def both(problem: Problem) -> None:
            first(problem)
            second(problem)

        return both

    return reduce(chain, steps)
