"""The parts of a feedback law that every vehicle shares, and its stopping distance."""

from csrc_mpc_ros.control.simd.jit import inlined
from csrc_mpc_ros.control.simd.lanes import (
    Lanes,
    clamp,
    higher,
    if_below,
    inverse,
    inverse_sqrt,
    lower,
    magnitude,
    with_sign,
)
from csrc_mpc_ros.control.vehicles.base import Actuators, Limits, Timing, Tracking

CORNERING_SHARE = 0.95  # of the lateral limit, that a law may ask for

_STEEPEST_MERGE = 1.2  # rad to the route
_MERGE_SHARE = 0.4  # of the distance left, within which an offset is taken out
_LOOK_AHEAD = 1.5  # speed lags
_SLOWEST = 0.01  # m/s, so that a speed can divide
_STOP_LAG_SHARE = 0.6  # a stop settles in this share of the usual lag


@inlined
def approach(error: Lanes, change: Lanes, lag: Lanes) -> Lanes:
    """The fastest rate that can still ease to zero, by `change`, as `error` reaches zero.

    It solves rate² / (2 change) + rate · lag = |error|, in a form with no cancellation.
    """
    knee = change * lag
    square = knee * knee + magnitude(error) * (2 * change)
    return error * (2 * change) * inverse(square * inverse_sqrt(square) + knee)


@inlined
def coming_speed(timing: Timing, actuators: Actuators) -> Lanes:
    """The magnitude of the speed now or shortly, whichever is more; never zero."""
    later = actuators.speed + actuators.acceleration * (_LOOK_AHEAD * timing.speed_lag)
    return higher(magnitude(actuators.speed), magnitude(later)) + _SLOWEST


@inlined
def merge_heading(tracking: Tracking, curvature: Lanes, shortest: Lanes, longest: Lanes) -> Lanes:
    """The heading that closes the offset, and that half of `curvature` can undo in time."""
    distance = clamp(tracking.remaining * _MERGE_SHARE, shortest, longest)
    heading = approach(tracking.offset_error, curvature * 0.5, distance)
    return clamp(heading, -_STEEPEST_MERGE, _STEEPEST_MERGE)


@inlined
def steering_rate_towards(limits: Limits, wanted: Lanes, steering: Lanes, period: float) -> Lanes:
    centre, reach = limits.steering_centre, limits.steering
    rate = (clamp(wanted, centre - reach, centre + reach) - steering) * (1 / period)
    return clamp(rate, -limits.steering_rate, limits.steering_rate)


@inlined
def jerk_towards(
    limits: Limits, timing: Timing, wish: Lanes, actuators: Actuators, period: float
) -> Lanes:
    """Towards a signed speed."""
    speed, _, acceleration = actuators
    stop_lag = max(period, _STOP_LAG_SHARE * timing.speed_lag)
    lag = if_below(magnitude(wish), 1e-3, stop_lag, timing.speed_lag)
    coming = higher(speed + acceleration * (period / 2), lower(speed, -limits.reverse_speed))
    wanted = approach(wish - coming, limits.jerk, lag)
    backwards = min(limits.acceleration, limits.deceleration)
    low = if_below(speed, 0.0, -backwards, -limits.deceleration)
    high = if_below(speed, 0.0, backwards, limits.acceleration)
    jerk = (clamp(wanted, low, high) - acceleration) * (1 / period)
    return clamp(jerk, -limits.jerk, limits.jerk)


@inlined
def stopping_distance(limits: Limits, timing: Timing, speed: Lanes, acceleration: Lanes) -> Lanes:
    """Signed, and on the long side: coast while the brakes come on, then brake fully."""
    backwards = min(limits.acceleration, limits.deceleration)
    braking = if_below(speed, 0.0, backwards, limits.deceleration)
    push = acceleration * with_sign(1.0, speed)
    rising = higher(push, 0.0)
    peak = magnitude(speed) + rising * rising * (0.5 / limits.jerk)
    lag = (higher(lower(push, 0.0) + braking, 0.0) * 0.5 + rising) * (1 / limits.jerk)
    return with_sign(peak * (lag + timing.speed_lag + peak / (2 * braking)), speed)
