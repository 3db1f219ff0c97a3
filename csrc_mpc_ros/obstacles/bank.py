"""Several constant-velocity Kalman filters for each track, weighted by their recent likelihood.

Each filter assumes another sensor and another motion, so the blend follows a clean track at once
and smooths a noisy one. A track's weights come from its own observations alone, so that no track's
errors depend on which others were seen before it. The one exception is the `pace` of detections
that have neither a class nor an id.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.filter import TICK
from csrc_mpc_ros.obstacles.speeds import possible, usual_speed
from csrc_mpc_ros.obstacles.types import Floats, Observations
from csrc_mpc_ros.risk.compiled import compiled

# Multiples of `predictor.position_noise`, of `predictor.velocity_noise` and of the class's spread
# of speeds, and the logarithm of the prior weight.
_NOISE, _DRIFT, _SPREAD, _PRIOR = np.array(
    [
        (0.05, 0.5, 1.0, 0.0),  # seen almost exactly
        (0.4, 0.3, 1.2, -0.3),  # steady
        (1.25, 0.5, 1.3, 0.0),  # noisy
        (1.6, 1.5, 2.5, -1.9),  # manoeuvring, or faster than its class
        (2.0, 0.1, 0.07, 0.0),  # standing
    ]
).T.copy()
_FORGETTING = 1.4  # s: the time constant of a filter's score
_TAILS = 7.0  # degrees of freedom of Student's t, so that one outlier does not decide the weights
# A stated velocity: how far each filter trusts it (m/s), whether it starts from it, and its score.
_STATED_SPREAD = np.array([0.5, 0.5, 0.5, np.inf, np.inf])
_STATED_SHARE, _STATED_SCORE = np.array([1, 1, 1, 1, 0]), np.array([0, 0, 0, 0, -6])

# By class: the spread of a velocity along an axis (m/s), and a multiple of the velocity noise.
# NaN stands for a fifth of the usual speed.
_UNKNOWN = (np.nan, 2.0)
_CLASSES = {
    **dict.fromkeys(("pedestrian", "stroller", "barrier", "sign", "traffic_cone"), (1.0, 1.0)),
    **dict.fromkeys(("bicycle", "animal"), (3.0, 2.0)),
    **dict.fromkeys(("car", "truck", "bus", "trailer", "motorcycle"), (np.nan, 3.0)),
}

_MEMORY = 5.0  # s beyond `perception.max_gap` for which a lost track's id may return
_UNSEEN_ACCELERATION = 4.0  # m/s²
_FASTEST = 2.5  # spreads

# Planes of the table, which is (planes, tracks, filters). The blend is in column 0.
_POSITION, _VELOCITY, _PP, _PV, _VV, _SCORE = slice(0, 2), slice(2, 4), 4, 5, 6, 7
_BLEND, _SEEN, _COUNT = slice(_BLENDED := 8, 12), 12, 13
_STEP, _PLANES = slice(14, 16), 16  # the velocity of the last step, even of an impossible one


@lru_cache(maxsize=16)
def _priors(classes: tuple[str, ...], usual: float) -> tuple[Floats, Floats]:
    """The spreads of velocity (tracks,), and the factors of the drift's variance (tracks, 1)."""
    speeds, agility = np.array([_CLASSES.get(name, _UNKNOWN) for name in classes]).T
    return np.where(np.isnan(speeds), usual / 5, speeds), agility[:, None] ** 2


@compiled
def _filter(table: Floats, places: Floats, dts: Floats, drifts: Floats, noises: Floats) -> None:
    """Each filter's prediction and update, and its score. `drifts` is (tracks, filters)."""
    for track in range(len(places)):
        dt = dts[track]
        for n in range(len(noises)):
            own, drift = table[:, track, n], drifts[track, n] * dt
            pp = own[_PP] + dt * (2 * own[_PV] + dt * (own[_VV] + drift / 3))
            pv, spread = own[_PV] + dt * (own[_VV] + drift / 2), pp + noises[n]
            kept, gain, square = noises[n] / spread, pv / spread, 0.0
            for axis in range(2):
                surprise = places[track, axis] - own[axis] - own[2 + axis] * dt
                own[axis] = places[track, axis] - surprise * kept
                own[2 + axis] += surprise * gain
                square += surprise * surprise
            own[_PP], own[_PV] = pp * kept, pv * kept
            own[_VV] += drift - pv * gain
            own[_SCORE] *= math.exp(dt / -_FORGETTING)
            own[_SCORE] -= math.log(spread) + (_TAILS / 2 + 1) * math.log1p(
                square / (_TAILS * spread)
            )


@compiled
def _blend(table: Floats) -> None:
    """It blends differences from the first filter, which keeps what all agree on exact."""
    for track in range(table.shape[1]):
        best, mass, own = -math.inf, 0.0, table[:, track]
        for n in range(len(_PRIOR)):
            best = max(best, own[_SCORE, n] + _PRIOR[n])
        own[_BLENDED : _BLENDED + 4, 0] = 0.0
        for n in range(len(_PRIOR)):
            weight = math.exp(own[_SCORE, n] + _PRIOR[n] - best)
            mass += weight
            for plane in range(4):
                own[_BLENDED + plane, 0] += weight * (own[plane, n] - own[plane, 0])
        for plane in range(4):
            own[_BLENDED + plane, 0] = own[plane, 0] + own[_BLENDED + plane, 0] / mass


class FilterBank:
    """One row per live track. A lost track is kept out of sight for a while, in case it returns."""

    def __init__(self, config: Config) -> None:
        self._settings = config.perception
        self._noise = (_NOISE * config.predictor.position_noise) ** 2
        self._drift = (_DRIFT * config.predictor.velocity_noise) ** 2
        self.rows: dict[str, int] = {}
        self._table: Floats = np.empty((_PLANES, 0, len(_PRIOR)))
        self._lost: dict[str, tuple[float, bytes]] = {}  # when last seen, and the row

    @property
    def counts(self) -> Floats:
        """How many observations each track has had."""
        return self._table[_COUNT, :, 0]

    def ages(self, stamp: float) -> Floats:
        return stamp - self._table[_SEEN, :, 0]

    def expected(self, stamp: float, leads: Floats) -> Floats:
        """(tracks, leads, 2)."""
        blend, times = self._table[_BLEND, :, :1], self.ages(stamp)[:, None] + leads
        return np.stack(tuple(blend[_POSITION] + blend[_VELOCITY] * times), axis=-1)

    def take(self, seen: Observations, pace: float | None = None) -> None:
        """Move on to `seen`, which is finite and has ids.

        `pace` is the spread of velocities (m/s) that was measured for obstacles of no known class.
        """
        self._expire(seen.stamp)
        if seen.ids:
            rows = self._rows_of(seen.ids)
            self._table[:, rows] = self._updated(self._table.take(rows, axis=1), seen, pace)

    def _expire(self, stamp: float) -> None:
        ages, gap = self.ages(stamp), self._settings.max_gap + TICK
        live = (ages <= gap) & (ages >= -TICK)
        if not live.all():
            names = list(self.rows)
            for row in np.flatnonzero(~live):
                self._lost[names[row]] = float(stamp - ages[row]), self._table[:, row].tobytes()
            self.rows = {names[row]: n for n, row in enumerate(np.flatnonzero(live))}
            self._table = self._table[:, live]
        oldest = stamp - gap - _MEMORY
        self._lost = {name: lost for name, lost in self._lost.items() if oldest <= lost[0] < stamp}

    def _rows_of(self, ids: Sequence[str]) -> NDArray[np.intp]:
        known = len(self.rows)
        rows = [self.rows.setdefault(name, len(self.rows)) for name in ids]
        if len(self.rows) > known:
            new = np.zeros((_PLANES, len(self.rows) - known, len(_PRIOR)))
            self._table = np.concatenate([self._table, new], axis=1)
            for name in self._lost.keys() & ids:
                row = np.frombuffer(self._lost.pop(name)[1]).reshape(_PLANES, -1)
                self._table[:, self.rows[name]] = row
        return np.array(rows, dtype=np.intp)

    def _updated(self, table: Floats, seen: Observations, pace: float | None) -> Floats:
        classes = tuple(seen.classes or [""] * len(seen.positions))
        speeds, unrest = _priors(classes, usual_speed(self._settings))
        if pace is not None:  # What is as slow as a pedestrian is taken to be as steady, too.
            unknown = np.array([name not in _CLASSES for name in classes])
            speeds = np.where(unknown, pace, speeds)
            unrest = np.where(unknown[:, None], min(pace, _UNKNOWN[1]) ** 2, unrest)
        dt = (seen.stamp - table[_SEEN, :, 0]) * (table[_COUNT, :, 0] > 0)
        step = seen.positions.T - table[_BLEND, :, 0][_POSITION]
        fresh = ~self._continues(table[..., 0], step, dt, speeds)
        _filter(table, seen.positions, dt, self._drift * unrest, self._noise)
        if fresh.any():
            stated = None if seen.velocities is None else seen.velocities[fresh]
            table[:, fresh] = self._started(
                seen.positions[fresh].T[..., None], speeds[fresh], stated
            )
        _blend(table)
        table[_STEP, :, 0] = step / np.where(dt > 0, dt, np.nan)
        table[_SEEN] = seen.stamp
        table[_COUNT] += 1
        return table

    def _continues(
        self, tracks: Floats, step: Floats, dt: Floats, speeds: Floats
    ) -> NDArray[np.bool_]:
        """Whether each step can be its track's. After a gap, the id may be another object's."""
        blend, settings = tracks[_BLEND], self._settings
        within = possible(settings, step, dt, tracks[_STEP])
        if (back := dt > settings.max_gap + TICK).any():
            change = np.where(tracks[_COUNT] > 1, _UNSEEN_ACCELERATION * dt / 2, np.inf)
            reach = settings.gate + np.minimum(change, _FASTEST * speeds) * dt
            within &= ~back | (np.hypot(*(step - blend[_VELOCITY] * dt)) <= reach)
        continues: NDArray[np.bool_] = within & (tracks[_COUNT] > 0)
        return continues

    def _started(self, places: Floats, speeds: Floats, stated: Floats | None) -> Floats:
        """A stated velocity of zero is one that was not filled in."""
        table = np.zeros((_PLANES, len(speeds), len(_PRIOR)))
        table[_POSITION], table[_PP] = places, self._noise
        table[_VV] = (speeds[:, None] * _SPREAD) ** 2
        if stated is not None:
            speed = np.hypot(*stated.T)
            known = (speed > 0) & (speed <= self._settings.max_speed)
            table[_VELOCITY, known] = stated[known].T[:, :, None] * _STATED_SHARE
            table[_VV, known] = np.minimum(table[_VV, known], _STATED_SPREAD**2)
            table[_SCORE, known] = _STATED_SCORE
        return table
