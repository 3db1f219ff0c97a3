"""The matcher's tracks as rows of an array, and the Kalman filter that moves them on.

A detection is a track of one hit. Both axes share one covariance.
"""

import math

import numpy as np

from csrc_mpc_ros.obstacles.association import Mask
from csrc_mpc_ros.obstacles.types import Floats, Observations
from csrc_mpc_ros.risk.compiled import compiled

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
    _predict(table := tracks.copy(), float(stamp))
    return table


def corrected(expected: Floats, found: Floats) -> Floats:
    """The Kalman filter's update of each row by the same row of `found`."""
    _correct(table := expected.copy(), found)
    return table


@compiled
def _predict(table: Floats, stamp: float) -> None:
    for row in table:
        dt = stamp - row[SEEN]
        drift = row[DRIFT] * dt
        row[0], row[1] = row[0] + row[2] * dt, row[1] + row[3] * dt
        row[PP] += dt * (2 * row[PV] + dt * (row[VV] + drift / 3))
        row[PV] += dt * (row[VV] + drift / 2)
        row[VV] += drift


@compiled
def _correct(table: Floats, found: Floats) -> None:
    for n in range(len(table)):
        row, seen = table[n], found[n]
        pull, push = row[PP] / (row[PP] + seen[PP]), row[PV] / (row[PP] + seen[PP])
        for axis in range(2):
            surprise = seen[axis] - row[axis]
            row[axis] += pull * surprise
            row[2 + axis] += push * surprise
        row[VV] -= push * row[PV]
        row[PP], row[PV], row[HITS], row[SCORE] = pull * seen[PP], push * seen[PP], row[HITS] + 1, 0
        for column in range(SEEN, COLUMNS):
            row[column] = seen[column]
