"""The kinematic bicycle and its feedback laws, for a block of samples at once."""

from csrc_mpc_ros.control.kernels.data import Model
from csrc_mpc_ros.control.kernels.jit import inlined
from csrc_mpc_ros.control.kernels.lanes import Lanes, higher, lower, magnitude, sqrt, with_sign


@inlined
def clamp(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return lower(higher(value, low), high)


@inlined
def cos_sin(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Taylor series: within 3e-5 up to 1 rad, and 1e-2 up to 2 rad."""
    square = angle * angle
    cos = 1 + square * (-1 / 2 + square * (1 / 24 + square * (-1 / 720)))
    sin = angle * (1 + square * (-1 / 6 + square * (1 / 120 + square * (-1 / 5040))))
    return cos, sin


@inlined
def arctan(value: Lanes) -> Lanes:
    """A Padé form: within 0.2% up to 0.7 and 1% up to 1. It only aims the steering."""
    square = value * value
    return value * (15 + 4 * square) / (15 + 9 * square)


@inlined
def turning(model: Model, steering: Lanes) -> tuple[Lanes, Lanes]:
    """cos β and the yaw per metre, cos β tan δ / L, from a Padé form of tan δ."""
    square = steering * steering
    top = steering * (1 - square * (10 / 105))
    bottom = 1 + square * (-45 / 105 + square * (1 / 105))
    slip = top * (model.rear_length / model.wheelbase)
    scale = 1 / sqrt(bottom * bottom + slip * slip)
    return bottom * scale, top * scale * (1 / model.wheelbase)


@inlined
def approach(error: Lanes, change: Lanes, lag: Lanes) -> Lanes:
    """The fastest rate that can still ease to zero, by `change`, as `error` reaches zero.

    It solves rate² / (2 change) + rate · lag = |error|.
    """
    knee = change * lag
    return with_sign(sqrt(knee * knee + magnitude(error) * (2 * change)) - knee, error)


@inlined
def move(
    model: Model,
    pose: tuple[Lanes, Lanes, Lanes, Lanes],
    actuators: tuple[Lanes, Lanes, Lanes],
    steering_rate: Lanes,
    jerk: Lanes,
) -> tuple[tuple[Lanes, Lanes, Lanes, Lanes], tuple[Lanes, Lanes, Lanes], Lanes, Lanes]:
    """One midpoint step of the rear axle's pose (x, y, cos, sin) and of speed, steering angle and
    acceleration. Also gives the rear axle's signed travel and the change of yaw.
    """
    dt = model.dt
    x, y, cos, sin = pose
    speed, steering, acceleration = actuators
    mean_speed = higher(speed + acceleration * (dt / 2) + jerk * (dt * dt / 6), model.min_speed)
    cos_slip, yaw_per_metre = turning(model, steering + steering_rate * (dt / 2))
    distance = mean_speed * dt
    travel, turn = distance * cos_slip, distance * yaw_per_metre
    half_cos, half_sin = cos_sin(turn * 0.5)
    chord = travel * (1 - turn * turn * (1 / 24))
    cos, sin = cos * half_cos - sin * half_sin, sin * half_cos + cos * half_sin
    x, y = x + chord * cos, y + chord * sin
    cos, sin = cos * half_cos - sin * half_sin, sin * half_cos + cos * half_sin
    speed = higher(speed + acceleration * dt + jerk * (dt * dt / 2), model.min_speed)
    actuators = speed, steering + steering_rate * dt, acceleration + jerk * dt
    return (x, y, cos, sin), actuators, travel, turn
