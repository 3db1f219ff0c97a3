"""The matcher's tracks as rows of an array, and the Kalman filter that moves them on.

A detection is a track of one hit. Both axes share one covariance.
"""

import math

import numpy as np

from csrc_mpc_ros.obstacles.association import Mask
from csrc_mpc_ros.obstacles.types import Floats, Observations

POSITION, VELOCITY = slice(0, 2), slice(2, 4)
PP, PV, VV = 4, 5, 6  # The covariance of position and velocity.
NUMBER, HITS, SCORE = 7, 8, 9
SEEN, GROUP, DIAGONAL, SPREAD, DRIFT = range(10, 15)  # These come from the latest detection.
COLUMNS = 15

WALKING = 1.0  # m/s: the spread of a pedestrian's velocity along an axis
VEHICLE_AGILITY = 2.0  # m/s: how much a vehicle's velocity changes in a second
_SIZE_NOISE = 0.08  # of its diagonal: a box's centre moves with the part that is in view
_SIZE_RATIO, _SIZE_SLACK = 2.0, 0.5  # of two diagonals, after adding the slack (m) to each

# By class: its group, within which detectors confuse classes; the spread of a velocity along an
# axis (m/s), where NaN is that of a vehicle; and how much the velocity changes in a second (m/s).
_UNKNOWN = (0, math.nan, VEHICLE_AGILITY)
_CLASSES = {
    "pedestrian": (1, WALKING, 1.0),
    **dict.fromkeys(("bicycle", "animal"), (0, 3.0, 2.0)),
    "motorcycle": (0, math.nan, VEHICLE_AGILITY),
    **dict.fromkeys(("car", "truck", "bus", "trailer"), (-1, math.nan, VEHICLE_AGILITY)),
}


def detections(seen: Observations, noise: float, vehicle_spread: float) -> Floats:
    """Each detection as a new track, at rest. `noise` (m) is that of a small obstacle."""
    table = np.zeros((len(seen.positions), COLUMNS))
    table[:, POSITION], table[:, SEEN], table[:, HITS] = seen.positions, seen.stamp, 1
    table[:, PP], table[:, DIAGONAL] = noise**2, np.nan
    if seen.sizes is not None:
        length, width = seen.sizes.T
        diagonal = np.hypot(length, np.where(width >= 0, width, length))
        known = np.isfinite(diagonal)
        table[known, PP] += (_SIZE_NOISE * diagonal[known]) ** 2
        table[known, DIAGONAL] = diagonal[known]
    classes = seen.classes or [""] * len(table)
    group, spread, agility = np.reshape([_CLASSES.get(c, _UNKNOWN) for c in classes], (-1, 3)).T
    table[:, GROUP], table[:, DRIFT] = group, agility**2
    table[:, SPREAD] = np.where(np.isnan(spread), vehicle_spread, spread)
    table[:, VV] = table[:, SPREAD] ** 2
    return table


def unclassed(seen: Observations) -> Mask:
    """The detections whose class says nothing of their speed."""
    return np.array([c not in _CLASSES for c in seen.classes or [""] * len(seen.positions)], bool)


def alike(first: Floats, second: Floats) -> Mask:
    """Whether class and size allow a row of `first` and a row of `second` to be one obstacle."""
    ratio = (first[:, DIAGONAL, None] + _SIZE_SLACK) / (second[:, DIAGONAL] + _SIZE_SLACK)
    differ = (ratio > _SIZE_RATIO) | (ratio < 1 / _SIZE_RATIO)
    return ~differ & (first[:, GROUP, None] * second[:, GROUP] >= 0)


def predicted(tracks: Floats, stamp: float) -> Floats:
    """The Kalman filter's prediction, at a constant velocity."""
    table, dt = tracks.copy(), stamp - tracks[:, SEEN]
    drift = tracks[:, DRIFT] * dt
    table[:, POSITION] += tracks[:, VELOCITY] * dt[:, None]
    table[:, PP] += dt * (2 * tracks[:, PV] + dt * (tracks[:, VV] + drift / 3))
    table[:, PV] += dt * (tracks[:, VV] + drift / 2)
    table[:, VV] += drift
    return table


def corrected(expected: Floats, found: Floats) -> Floats:
    """The Kalman filter's update of each row by the same row of `found`."""
    table, surprise = expected.copy(), found[:, POSITION] - expected[:, POSITION]
    gains = expected[:, PP : PV + 1] / (expected[:, PP] + found[:, PP])[:, None]
    table[:, POSITION] += gains[:, :1] * surprise
    table[:, VELOCITY] += gains[:, 1:] * surprise
    table[:, VV] -= gains[:, 1] * expected[:, PV]
    table[:, PP : PV + 1] = gains * found[:, PP, None]
    table[:, HITS] += 1
    table[:, SCORE], table[:, SEEN:] = 0, found[:, SEEN:]
    return table
