"""Every scale of the controller, derived from the vehicle's dimensions and limits."""

import math

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.config.control import VehicleConfig
from csrc_mpc_ros.control.kernels import data
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.risk.margins import Margins

AUTO_HORIZON = 4.0  # s


def turning_radius(vehicle: VehicleConfig) -> float:
    """The smallest, at the rear axle."""
    return vehicle.wheelbase / math.tan(vehicle.max_steering_angle)


def target_speed(config: Config) -> float:
    return min(config.route.target_speed or math.inf, config.vehicle.max_speed)


def speed_lag(config: Config) -> float:
    """The time constant with which a speed settles, once jerk no longer limits it."""
    return max(2 * config.mppi.model_dt, data.HOLD_TIME)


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


def tune(model: np.ndarray, config: Config) -> None:
    """Write the vehicle and its scales into a record of `kernels.data.MODEL`."""
    vehicle, dt = config.vehicle, config.mppi.model_dt
    radius, cruise = turning_radius(vehicle), target_speed(config)
    size = max(vehicle.width, radius / 2)
    turn_distance, turn_lag = 0.15 * radius, max(0.25, 2.5 * dt)
    # Slow steering needs sqrt(speed) more distance to straighten out; this is its tangent.
    typical = 0.6 * cruise
    straighten = math.sqrt(0.1 * vehicle.wheelbase * typical / vehicle.max_steering_rate) / 2
    swept_length = vehicle.length + vehicle.max_speed * dt
    values = {
        "dt": dt,
        "wheelbase": vehicle.wheelbase,
        "rear_length": vehicle.rear_length,
        "half_length": vehicle.length / 2,
        "half_width": vehicle.width / 2,
        "body_ahead": vehicle.rear_length + vehicle.body_offset,
        "body_radius": math.hypot(vehicle.length, vehicle.width) / 2,
        "max_speed": 0.999 * vehicle.max_speed,  # a speed settles with a trace of overshoot
        "reverse_speed": vehicle.max_reverse_speed,
        "max_steering": vehicle.max_steering_angle,
        "max_steering_rate": vehicle.max_steering_rate,
        "max_acceleration": vehicle.max_acceleration,
        "max_deceleration": vehicle.max_deceleration,
        "max_jerk": vehicle.max_jerk,
        "max_lateral": vehicle.max_lateral_acceleration,
        "max_curvature": 1 / radius,
        "target_speed": cruise,
        "scale": size,
        "buffer": 0.15 + 0.15 * size,
        "slack": 0.005 + 0.005 * size,
        "max_offset": data.NEVER if config.route.max_offset is None else config.route.max_offset,
        "tolerance": config.route.goal_tolerance,
        "speed_lag": speed_lag(config),
        "stop_lag": 2 * speed_lag(config),
        "turn_distance": turn_distance,
        "turn_lag": turn_lag,
        "merge_distance": 2.5 * turn_distance + straighten,
        "merge_lag": 2.5 * turn_lag + straighten / typical,
        "turning_room": 1.2 * radius,
        "wall_discs": min(math.ceil(swept_length / (vehicle.width + 1e-9)) + 1, 5),
        "creep_speed": min(0.1 * vehicle.wheelbase, 0.1 * cruise),
        "hold_steps": max(int(data.HOLD_TIME / dt + 1e-6), 1),
        "discount": math.exp(-dt / data.DISCOUNT_TIME),
        "harm_discount": math.exp(-dt / data.HARM_DISCOUNT_TIME),
        **vars(config.paper),
    }
    if config.mppi.formulation == "paper":
        values["max_speed"] = vehicle.max_speed
    for name, value in values.items():
        model[name] = value
