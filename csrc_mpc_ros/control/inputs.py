"""Whether a step's input can be driven on, and why not."""

import math
from collections.abc import Iterable
from operator import le
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.command import Status, Verdict
from csrc_mpc_ros.control.vehicles.base import State, Vehicle
from csrc_mpc_ros.obstacles.types import Predictions

_NAMES = "x", "y", "yaw", "speed", "steering angle", "acceleration"

_NO_PREDICTIONS = (
    Status.MISSING_INPUT,
    "There are no predictions. Start the predictor, or with no tracker set "
    "controller.use_predictions to false.",
)
BAD_PREDICTIONS = (
    Status.INVALID_INPUT,
    "The predictions hold a NaN, infinite or negative value, or lead times that do not rise. "
    "Check the predictor.",
)


def seconds(time: Any) -> float:
    """NaN for what is no time, which `measured_state` then reports."""
    try:
        return float(time)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def measured_state(
    config: Config, vehicle: Vehicle, now: float, state: ArrayLike, stamp: float
) -> tuple[State, Verdict | None]:
    """The state as given, with NaN for what cannot be believed, and what is wrong with it."""
    try:
        x, y, yaw, speed, steering, acceleration = map(float, cast("Iterable[float]", state))
        given = x, y, yaw, speed, steering, acceleration
    except (TypeError, ValueError, OverflowError):
        reason = f"The state is not six numbers. Give {', '.join(_NAMES)}."
        return (math.nan,) * 6, (Status.INVALID_INPUT, reason)
    limits = 1e9, 1e9, 1e6, 200.0, vehicle.most_steering, 200.0  # beyond these lies a fault
    if not all(map(le, map(abs, given), limits)) or not math.isfinite(now - stamp):
        sound = list(map(le, map(abs, given), limits))
        name = "time" if all(sound) else _NAMES[sound.index(False)]
        reason = f"The vehicle's {name} is NaN, infinite or out of all range. Check the odometry."
        return tuple(np.where(sound, given, math.nan).tolist()), (Status.INVALID_INPUT, reason)
    if not -config.controller.future_tolerance <= now - stamp <= config.controller.odometry_timeout:
        return given, _stale("odometry", now - stamp)
    return given, None


def prediction_fault(config: Config, now: float, predictions: object) -> Verdict | None:
    """What is wrong with the predictions' presence or age. The kernel judges their values."""
    if not config.controller.use_predictions:
        return None
    if not isinstance(predictions, Predictions):
        return _NO_PREDICTIONS
    age = now - predictions.stamp
    if -config.controller.future_tolerance <= age <= config.controller.prediction_timeout:
        return None
    return _stale("prediction", age) if math.isfinite(age) else BAD_PREDICTIONS


def _stale(what: str, age: float) -> Verdict:
    if age < 0:
        advice = f"is stamped {-age:.2f} s in the future. Check use_sim_time, and the clocks"
    else:
        advice = f"is {age:.2f} s old. Check its source, or raise controller.{what}_timeout"
    return Status.STALE_INPUT, f"The latest {what} {advice}."
