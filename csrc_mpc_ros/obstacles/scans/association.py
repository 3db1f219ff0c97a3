"""Decides which track each detection continues. Nothing may go further than it could have moved."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from csrc_mpc_ros.obstacles.association import assign
from csrc_mpc_ros.obstacles.scans.grouping import PERSON_WIDTH, Detection
from csrc_mpc_ros.obstacles.scans.motion import Motion

# The Kalman filter's standard deviations.
_NOISE = 0.08  # of a detection's centre (m)
_FIRST_SPEED = 0.9  # of the velocity of something that was seen once, along an axis (m/s)
_AGILITY = 0.8  # of the change of a velocity in one second (m/s)

_GATE = 3.0  # A detection lies within this many standard deviations of where its track is expected.
_WIDEST_GATE = 0.6  # However long a track was hidden, it comes back within this distance (m).
_TURN = 0.25  # Something that certainly moves may turn or stop, and gets this much more (m).
_GROWTH = 3.0  # A reported track gets at most so many times wider at once. Legs become no wall.
_SHIFT = 0.3  # The centre of a long thing shifts by this share of its width as the view changes.


@dataclass
class Course:
    """A constant-velocity Kalman filter. Both axes share one covariance."""

    stamp: float
    place: complex
    velocity: complex = 0j
    _pp: float = _NOISE**2
    _pv: float = 0.0
    _vv: float = _FIRST_SPEED**2

    def expected(self, stamp: float) -> tuple[complex, float]:
        """Where a detection at that time should lie, and its variance along an axis (m²)."""
        dt = abs(stamp - self.stamp)
        spread = self._pp + dt * (2 * self._pv + dt * (self._vv + dt * _AGILITY**2 / 3))
        return self.place + self.velocity * (stamp - self.stamp), spread + _NOISE**2

    def take(self, stamp: float, place: complex) -> None:
        dt, (expected, variance) = max(stamp - self.stamp, 0.0), self.expected(stamp)
        pv, kept = self._pv + dt * (self._vv + dt * _AGILITY**2 / 2), _NOISE**2 / variance
        self.stamp, self.place = stamp, place - (place - expected) * kept
        self.velocity += (place - expected) * pv / variance
        self._pp, self._pv = _NOISE**2 * (1 - kept), pv * kept
        self._vv += dt * _AGILITY**2 - pv * pv / variance


class Followed(Protocol):
    """What association needs of a track."""

    course: Course
    width: float
    motion: Motion

    @property
    def is_reported(self) -> bool: ...


def continued(tracks: Sequence[Followed], found: list[Detection], stamp: float) -> dict[int, int]:
    """For each detection that continues a track, that track's index. Reported ones choose first."""
    if not tracks or not found:
        return {}
    places, variances = map(np.array, zip(*(t.course.expected(stamp) for t in tracks), strict=True))
    known = np.array([(t.width, t.is_reported, t.motion.is_certain) for t in tracks])
    widths, reported, moves = known[:, :1], known[:, 1:2] > 0, known[:, 2:]
    apart = np.abs(places[:, None] - [one.centre for one in found])
    found_widths = np.array([one.width for one in found])
    gates = np.minimum(_GATE * np.sqrt(variances[:, None]), _WIDEST_GATE) + _TURN * moves
    allowed = apart <= np.maximum(gates, _SHIFT * np.maximum(widths, found_widths))
    allowed &= ~reported | (found_widths <= np.maximum(PERSON_WIDTH, _GROWTH * widths))
    costs = apart**2 / variances[:, None] + 2 * np.log(variances[:, None] / _NOISE**2)
    pairs: dict[int, int] = {}
    for stage in (reported, ~reported):
        if (open_pairs := allowed & stage).any():
            miss = math.ceil(costs[open_pairs].max()) + 1
            pairs |= {column: row for row, column in assign(costs, open_pairs, miss)}
            allowed[:, list(pairs)] = False
    return pairs
