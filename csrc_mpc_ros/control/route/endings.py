"""Bends the end of a path, so that a vehicle which turns on the spot arrives without a swerve."""

import cmath

import numpy as np

from csrc_mpc_ros.obstacles.types import Floats

_RUN_IN = 10  # A shift of the end is spread over this many times its size.
_AXLE_RUN_IN = 5  # The same holds for the axle's offset, which is larger.
_CELL_STEP, _LAST_STRETCH = 0.11, 0.2  # m: the diagonal of a coarse cell, and what gives a heading
_KINK = 0.5  # rad


def _shifted_end(waypoints: Floats, shift: complex, reach: float) -> Floats:
    """The last point moves by `shift`. Those before it move less, and not at all beyond `reach`."""
    left = np.append(np.cumsum(np.hypot(*np.diff(waypoints, axis=0).T)[::-1])[::-1], 0.0)
    share = np.clip(1 - left / reach, 0.0, 1.0)[:, None]
    return np.asarray(waypoints + share * (shift.real, shift.imag))


def ending_for_axle(waypoints: Floats, offset: float, yaw: float) -> Floats:
    """It ends where the axle must be, for a last turn to end at the goal."""
    return _shifted_end(waypoints, -cmath.rect(offset, yaw), _AXLE_RUN_IN * abs(offset))


def without_last_kink(waypoints: Floats) -> Floats:
    """A grid planner's path ends in a cell and then steps aside to the goal. This spreads that."""
    places = waypoints @ (1, 1j)
    earlier = np.flatnonzero(np.abs(places[:-1] - places[-2:-1]) > _LAST_STRETCH)
    if not len(earlier) or not 0 < abs(step := places[-1] - places[-2]) < _CELL_STEP:
        return waypoints
    heading = cmath.rect(1, cmath.phase(places[-2] - places[earlier[-1]]))
    if abs(cmath.phase(step / heading)) < _KINK:
        return waypoints
    return _shifted_end(waypoints[:-1], step, _RUN_IN * abs(step))
