"""Every scale of the controller, derived from the vehicle's dimensions and limits."""

import math

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.problem import Scales
from csrc_mpc_ros.control.stages import FINE_STEPS
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.base import AT_REST, Timing, Vehicle
from csrc_mpc_ros.control.vehicles.feedback import stopping_distance
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.risk.margins import Margins

AUTO_HORIZON = 4.0  # s
_HOLD_TIME = 0.2  # s for which a rollout keeps its controls before feedback renews them
_DISCOUNT_TIME = 3.0  # s
# Each of these is in metres, to which that share of the vehicle's size is added.
_BUFFER, _WALL_GAP, _SLACK = 0.15, 0.007, 0.005
_LEAST_BUFFER = 6.0  # The buffer is at least so many times the least gap to a wall.
_SETTLING, _MOST_STOP_STEPS = 2.0, 5000  # s that a stop may take beyond its braking
_CREEP = 0.1  # spans a second, and at most this share of the target speed
# A search keeps within this many spans and turning radii of the path, and starts when trouble is
# this many stopping distances and such corridors ahead.
_CORRIDOR_SPANS, _CORRIDOR_RADII, _FORESIGHT_STOPS, _FORESIGHT_CORRIDORS = 1.5, 2.5, 2.0, 2.5


def target_speed(config: Config) -> float:
    return min(config.route.target_speed or math.inf, config.vehicle.max_speed)


def creep_speed(vehicle: Vehicle, target: float) -> float:
    return _CREEP * min(vehicle.span, target)


def timing_of(config: Config) -> Timing:
    dt = config.mppi.model_dt
    return Timing(dt, target_speed(config), speed_lag=max(2 * dt, _HOLD_TIME))


def search_corridor(vehicle: Vehicle) -> float:
    return _CORRIDOR_SPANS * vehicle.span + _CORRIDOR_RADII * vehicle.turning_radius


def foresight(config: Config) -> float:
    """How far ahead (m) the route is tested with the footprint."""
    vehicle, timing = model_of(config.vehicle), timing_of(config)
    braking = stopping_distance(vehicle.limits, timing, timing.target_speed, 0.0)
    return float(_FORESIGHT_STOPS * braking + _FORESIGHT_CORRIDORS * search_corridor(vehicle))


def planning_range(config: Config) -> float:
    """No plan or search reaches further from the vehicle than this (m)."""
    horizon = (config.mppi.time_steps or 0) * config.mppi.model_dt or AUTO_HORIZON
    corridor = search_corridor(model_of(config.vehicle))
    return horizon * config.vehicle.max_speed + foresight(config) + corridor


def scales_of(config: Config, steps: int) -> Scales:
    vehicle, dt = model_of(config.vehicle), config.mppi.model_dt
    size = max(config.vehicle.width, vehicle.turning_radius / 2)
    hold, wanted = max(int(_HOLD_TIME / dt + 1e-6), 1), config.mppi.checked_time
    checked = max(math.ceil(min(wanted / dt, steps) - 1e-6), FINE_STEPS) if wanted else steps
    wall_gap, creep = _WALL_GAP + _WALL_GAP * size, creep_speed(vehicle, target_speed(config))
    return Scales(
        size=size,
        buffer=max(config.map.wall_clearance or _BUFFER + _BUFFER * size, _LEAST_BUFFER * wall_gap),
        wall_gap=wall_gap,
        slack=_SLACK + _SLACK * size,
        goal_tolerance=config.route.goal_tolerance,
        creep_speed=creep,
        discounts=np.exp(np.arange(steps + 1) * (-dt / _DISCOUNT_TIME)),
        hold_steps=hold,
        checked_steps=min(checked + (FINE_STEPS - checked) % hold, steps),  # to the end of a stage
        lead_braking=config.controller.lead_deceleration,
        is_passive=wanted is not None,
        approach_speed=min(creep, AT_REST) / 2,
        passing_side={"left": 1.0, "right": -1.0, "either": 0.0}[config.route.passing_side],
    )


def stop_steps(vehicle: Vehicle, dt: float) -> int:
    """Enough steps to stop on half of the brakes, or to turn a whole circle on the spot."""
    limits = vehicle.limits
    weakest = min(limits.deceleration, limits.acceleration) / 2
    braking = limits.speed / weakest + 2 * (limits.acceleration + limits.deceleration) / limits.jerk
    turning = math.tau / limits.steering + 3 * limits.steering / limits.steering_rate
    longest = max(braking, turning if vehicle.turns_on_the_spot else 0.0) + _SETTLING
    return math.ceil(min(longest / dt, _MOST_STOP_STEPS))


def time_steps(config: Config, margins: Margins | None) -> int:
    """The steps in a plan. A horizon that the margins do not cover is refused."""
    dt, steps = config.mppi.model_dt, config.mppi.time_steps
    calibrated = math.inf if margins is None or margins.stationary else margins.lead_times[-1]
    steps = steps or max(int(min(AUTO_HORIZON, calibrated) / dt + 1e-6), 1)
    if steps * dt > calibrated + 1e-6:
        raise InputError(
            f"The horizon of {steps * dt:g} s (mppi.time_steps × mppi.model_dt) is longer than "
            f"the calibration, which ends at {calibrated:g} s. Shorten the horizon, or calibrate "
            "with a longer predictor.horizon."
        )
    return steps
