"""Matches detections to tracks: global nearest neighbour, with a Kalman filter for each track.

A detection may continue a track if it lies in the gate of that track's own uncertainty, and if the
track explains it better than a new object or clutter would. A track is tentative until its third
detection, and confirmed tracks choose first.

A new track's uncertain velocity fits its class, so its gate misses an obstacle that is much faster.
Two lone detections in a row therefore also start a *candidate*: a second guess at the later one's
velocity, which stands only if a third detection lies in line.
"""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.association import Mask, assign, distances
from csrc_mpc_ros.obstacles.filter import TICK
from csrc_mpc_ros.obstacles.speeds import usual_speed
from csrc_mpc_ros.obstacles.types import Floats, Observations

Rows = NDArray[np.intp]

_GATE = 4.0  # standard deviations
_CONFIRMED = 3  # detections
_TAILS = 4.0  # degrees of freedom of Student's t, since detectors make outliers
_NOISE = 0.15  # m: the spread of a small obstacle's detections
_SIZE_NOISE = 0.08  # of its diagonal: a box's centre moves with the part that is in view
_SIZE_RATIO, _SIZE_SLACK = 2.0, 0.5  # of two diagonals, after adding the slack (m) to each
_FAST_SHARE, _FAST_SPREAD = 0.01, 3.0  # this share of a class is so many times as fast
_BIRTH_RADIUS, _BIRTH_MEMORY = 5.0, 5.0  # m and s, over which new tracks are counted
_SPEED_MEMORY = 100  # detections

# By class: its group, within which detectors confuse classes; the spread of a velocity along an
# axis (m/s), where NaN is a fifth of the usual speed; and its change in a second (m/s).
_UNKNOWN = (0, math.nan, 1.0)
_CLASSES = {
    "pedestrian": (1, 1.0, 1.0),
    **dict.fromkeys(("bicycle", "animal"), (0, 3.0, 2.0)),
    "motorcycle": (0, math.nan, 2.0),
    **dict.fromkeys(("car", "truck", "bus", "trailer"), (-1, math.nan, 2.0)),
}

# Columns of a table of tracks. Both axes share one covariance. A detection is a track of one hit.
_POSITION, _VELOCITY = slice(0, 2), slice(2, 4)
_PP, _PV, _VV, _NUMBER, _HITS, _LOG_PRIOR, _SEEN, _GROUP, _SIZE, _SPREAD, _DRIFT = range(4, 15)
_LATEST, _COLUMNS = slice(_SEEN, None), 15  # what a track takes from its latest detection


@dataclass(frozen=True, eq=False)
class LiveTracks:
    """The tracks at one instant, a row for each."""

    ids: list[str]
    positions: Floats  # (tracks, 2), m: filtered, and carried on to that instant
    velocities: Floats  # (tracks, 2), m/s
    spreads: Floats  # m: the standard deviation of a position along an axis
    unseen: Floats  # s since the last detection
    confirmed: Mask


class Matcher:
    """Names each detection after its track, and adds what it could not decide to `counts`.

    A track ends once unseen for `max_gap` (s), by default `perception.max_gap`. `noise` (m) is the
    spread of a small obstacle's detections.
    """

    def __init__(
        self,
        config: Config,
        counts: Counter[str] | None = None,
        *,
        max_gap: float | None = None,
        noise: float | None = None,
    ) -> None:
        self._settings, self._counts = config.perception, Counter() if counts is None else counts
        self._max_gap, self._noise = max_gap or config.perception.max_gap, noise or _NOISE
        self._tracks: Floats = np.empty((0, _COLUMNS))
        self._candidates: Floats = np.empty((0, _COLUMNS))
        self._births: Floats = np.empty((0, 3))  # x, y and stamp of recent first detections
        self._stamp = -math.inf
        self._usual_spread = usual_speed(config.perception) / 5
        self._unclassed_variance = self._usual_spread**2  # of velocities, learned from the tracks

    def ids(self, seen: Observations) -> list[str]:
        """An id for each of the detections, which must be finite. Their own ids are not read."""
        self._expire(seen.stamp)
        found, count = self._detections(seen), len(self._tracks)
        before = np.concatenate([self._tracks, self._candidates])
        expected, births = _predicted(before, seen.stamp), self._birth_density(seen)
        rows, columns = self._match(before, expected, found, births)
        found[columns] = _corrected(expected[rows], found[columns])

        new = np.flatnonzero(found[:, _HITS] == 1)
        found[new, _NUMBER] = self._counts["started"] + 1 + np.arange(len(new))
        self._counts["started"] += len(new)
        missed = ~(before[:, _NUMBER, None] == found[:, _NUMBER]).any(axis=1)
        lost, self._candidates = self._tracks[missed[:count]], self._candidates[missed[count:]]
        if len(new):
            self._start(found[new], births[new], lost)
        self._learn_speeds(found, seen)
        self._tracks, self._stamp = np.concatenate([found, lost]), seen.stamp
        return _names(found)

    def tracks(self, stamp: float) -> LiveTracks:
        """The live tracks at `stamp`. Those of the last call to `ids` come first, in its order."""
        table = _predicted(self._tracks, stamp)
        return LiveTracks(
            _names(table),
            table[:, _POSITION],
            table[:, _VELOCITY],
            np.sqrt(table[:, _PP]),
            stamp - table[:, _SEEN],
            table[:, _HITS] >= _CONFIRMED,
        )

    def _expire(self, stamp: float) -> None:
        """Forget what is too old, and what a clock since reset saw after `stamp`."""

        def recent(table: Floats, column: int, memory: float) -> Floats:
            ages = stamp - table[:, column]
            return table[(ages >= -TICK) & (ages <= memory + TICK)]

        self._tracks = recent(self._tracks, _SEEN, self._max_gap)
        self._candidates = recent(self._candidates, _SEEN, self._max_gap)
        self._births = recent(self._births, 2, _BIRTH_MEMORY)

    def _detections(self, seen: Observations) -> Floats:
        """Each detection as a new track, at rest."""
        table = np.zeros((len(seen.positions), _COLUMNS))
        table[:, _POSITION], table[:, _SEEN], table[:, _HITS] = seen.positions, seen.stamp, 1
        table[:, _PP], table[:, _SIZE] = self._noise**2, np.nan
        if seen.sizes is not None:
            length, width = seen.sizes.T
            diagonal = np.hypot(length, np.where(width >= 0, width, length))
            known = np.isfinite(diagonal)
            table[known, _PP] += (_SIZE_NOISE * diagonal[known]) ** 2
            table[known, _SIZE] = np.log(diagonal[known] + _SIZE_SLACK)
        classes = seen.classes or [""] * len(table)
        group, spread, agility = np.reshape([_CLASSES.get(c, _UNKNOWN) for c in classes], (-1, 3)).T
        table[:, _GROUP], table[:, _DRIFT] = group, agility**2
        table[:, _SPREAD] = np.where(np.isnan(spread), self._usual_spread, spread)
        table[:, _VV] = np.where(_unclassed(seen), self._unclassed_variance, table[:, _SPREAD] ** 2)
        return table

    def _birth_density(self, seen: Observations) -> Floats:
        """How many new objects and false detections a message has round each detection, per m²."""
        nearby = (distances(seen.positions, self._births) <= _BIRTH_RADIUS).sum(axis=1)
        interval = min(max(seen.stamp - self._stamp, TICK), self._max_gap)
        density: Floats = (nearby + 1) * interval / (math.pi * _BIRTH_RADIUS**2 * _BIRTH_MEMORY)
        return density

    def _match(
        self, before: Floats, expected: Floats, found: Floats, births: Floats
    ) -> tuple[list[int], list[int]]:
        """The rows of tracks or candidates, and the detections that continue them."""
        apart = distances(expected, found)
        variance = expected[:, _PP, None] + found[:, _PP]
        misfit = apart**2 / variance * np.where(_alike(before, found), 1, 4)
        odds = _log_density(misfit, variance) - np.log(births) + before[:, _LOG_PRIOR, None]
        ages = found[:, _SEEN] - before[:, _SEEN, None]
        first_step = self._settings.max_speed * ages * (before[:, _HITS, None] == 1)
        allowed = (misfit <= _GATE**2) & (odds > 0) & (ages > 0)
        allowed &= apart <= self._settings.gate + first_step

        is_candidate = np.arange(len(before)) >= len(self._tracks)
        confirmed = before[:, _HITS] >= _CONFIRMED
        rows: list[int] = []
        columns: list[int] = []
        for stage in (confirmed, ~confirmed & ~is_candidate, is_candidate):
            choices = allowed & stage[:, None]
            if not choices.any():
                continue
            for row, column in sorted(assign(-odds, choices, 0.0), key=lambda pair: -odds[pair]):
                if allowed[row, column]:  # A track goes on by one of its candidates at most.
                    allowed[:, column] = allowed[before[:, _NUMBER] == before[row, _NUMBER]] = False
                    rows.append(row)
                    columns.append(column)
        return rows, columns

    def _start(self, new: Floats, births: Floats, lost: Floats) -> None:
        """Note the `new` tracks, and make their candidates from the lone ones among `lost`."""
        stamp = new[0, _SEEN]
        self._births = np.concatenate([self._births, new[:, [0, 1, _SEEN]]])
        # A new track just outside a lost one's gate may be that one, with a large error hidden.
        confirmed = _predicted(lost[lost[:, _HITS] >= _CONFIRMED], stamp)
        beside = _alike(confirmed, new) & (distances(confirmed, new) <= 2 * self._settings.gate)
        self._counts["gated"] += int(beside.any(axis=0).sum())

        lone = lost[(lost[:, _HITS] == 1) & (lost[:, _SEEN] < stamp - TICK)]
        lone = lone[lone[:, _SEEN] >= lone[:, _SEEN].max(initial=-math.inf)]
        ages, apart = stamp - lone[:, _SEEN, None], distances(lone, new)
        lone[:, _VV] = (_FAST_SPREAD * lone[:, _SPREAD]) ** 2
        variance = lone[:, _VV, None] * ages**2 + new[:, _PP]
        odds = _log_density(apart**2 / variance, variance) + np.log(_FAST_SHARE / births)
        reach = np.minimum(self._settings.max_speed * ages, 2 * _GATE * np.sqrt(variance))
        rows, columns = np.nonzero(_alike(lone, new) & (apart <= reach))
        candidates = _corrected(_predicted(lone[rows], stamp), new[columns])
        candidates[:, _NUMBER] = new[columns, _NUMBER]
        candidates[:, _LOG_PRIOR] = np.minimum(odds[rows, columns], 0)
        self._candidates = np.concatenate([self._candidates, candidates])

    def _learn_speeds(self, found: Floats, seen: Observations) -> None:
        """A new obstacle of no known class is expected to move as the confirmed ones do."""
        velocities = found[_unclassed(seen) & (found[:, _HITS] >= _CONFIRMED), _VELOCITY]
        if len(velocities):
            variance = max(float(np.mean(velocities**2)), _CLASSES["pedestrian"][1] ** 2)
            share = len(velocities) / (len(velocities) + _SPEED_MEMORY)
            self._unclassed_variance += share * (variance - self._unclassed_variance)


def _names(table: Floats) -> list[str]:
    return [f"t{number:.0f}" for number in table[:, _NUMBER].tolist()]


def _unclassed(seen: Observations) -> Mask:
    return np.array([c not in _CLASSES for c in seen.classes or [""] * len(seen.positions)], bool)


def _alike(first: Floats, second: Floats) -> Mask:
    differ = np.abs(first[:, _SIZE, None] - second[:, _SIZE]) > math.log(_SIZE_RATIO)
    return ~differ & (first[:, _GROUP, None] * second[:, _GROUP] >= 0)


def _log_density(misfit: Floats, variance: Floats) -> Floats:
    """Of Student's t in the plane. `misfit` is the squared distance over `variance`."""
    return -np.log(2 * math.pi * variance) - (_TAILS / 2 + 1) * np.log1p(misfit / _TAILS)


def _predicted(tracks: Floats, stamp: float) -> Floats:
    """The Kalman filter's prediction, at a constant velocity."""
    table, dt = tracks.copy(), stamp - tracks[:, _SEEN]
    drift = tracks[:, _DRIFT] * dt
    table[:, _POSITION] += tracks[:, _VELOCITY] * dt[:, None]
    table[:, _PP] += dt * (2 * tracks[:, _PV] + dt * (tracks[:, _VV] + drift / 3))
    table[:, _PV] += dt * (tracks[:, _VV] + drift / 2)
    table[:, _VV] += drift
    return table


def _corrected(expected: Floats, found: Floats) -> Floats:
    """The Kalman filter's update of each row by the same row of `found`."""
    table, surprise = expected.copy(), found[:, _POSITION] - expected[:, _POSITION]
    gains = expected[:, _PP : _PV + 1] / (expected[:, _PP] + found[:, _PP])[:, None]
    table[:, _POSITION] += gains[:, :1] * surprise
    table[:, _VELOCITY] += gains[:, 1:] * surprise
    table[:, _VV] -= gains[:, 1] * expected[:, _PV]
    table[:, _PP : _PV + 1] = gains * found[:, _PP, None]
    table[:, _HITS] += 1
    table[:, _LOG_PRIOR], table[:, _LATEST] = 0, found[:, _LATEST]
    return table
