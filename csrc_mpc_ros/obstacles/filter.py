"""A constant-velocity Kalman filter for each of many tracks."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.speeds import possible, usual_speed
from csrc_mpc_ros.obstacles.types import Floats, Observations

TICK = 1e-4  # s: stamps nearer than this are the same instant

# Columns of the table. Both axes share one covariance.
_POSITION, _VELOCITY = slice(0, 2), slice(2, 4)
_PP, _PV, _VV, _SEEN, _COUNT = range(4, 9)
_STEP, _COLUMNS = slice(9, 11), 11  # the velocity of the last step, even of an impossible one


class Tracks(Protocol):
    """What a motion model may ask of the filters, of either `predictor.version`."""

    rows: dict[str, int]

    @property
    def counts(self) -> Floats: ...

    def ages(self, stamp: float) -> Floats: ...

    def expected(self, stamp: float, leads: Floats) -> Floats: ...

    def take(self, seen: Observations, pace: float | None = None) -> None: ...


class Filters:
    """One row per live track. A track starts at rest, and afresh after an impossible jump."""

    def __init__(
        self,
        config: Config,
        velocity_noise: float | None = None,
        position_noise: float | None = None,
    ) -> None:
        self._settings = config.perception
        self._noise = (position_noise or config.predictor.position_noise) ** 2
        self._drift = (velocity_noise or config.predictor.velocity_noise) ** 2
        self.rows: dict[str, int] = {}
        self._table: Floats = np.empty((0, _COLUMNS))

    @property
    def counts(self) -> Floats:
        """How many observations each track has had."""
        return self._table[:, _COUNT]

    @property
    def positions(self) -> Floats:
        return self._table[:, _POSITION]

    def ages(self, stamp: float) -> Floats:
        return stamp - self._table[:, _SEEN]

    def expected(self, stamp: float, leads: Floats) -> Floats:
        """(tracks, leads, 2)."""
        times = self.ages(stamp)[:, None, None] + leads[None, :, None]
        return self._table[:, None, _POSITION] + self._table[:, None, _VELOCITY] * times

    def take(self, seen: Observations, pace: float | None = None) -> None:
        """Version 1 treats all classes alike, so it has no use for `pace`."""
        self.expire(seen.stamp)
        self.update(seen.stamp, seen.ids or (), seen.positions)

    def aim(self, row: int, stamp: float, position: Floats) -> None:
        """Give a track the velocity that takes it to `position` at `stamp`."""
        track = self._table[row]
        track[_VELOCITY] = (position - track[_POSITION]) / (stamp - track[_SEEN])

    def expire(self, stamp: float) -> None:
        """Forget the tracks that have a gap, or that a clock since reset saw after `stamp`."""
        ages = self.ages(stamp)
        live = (ages <= self._settings.max_gap + TICK) & (ages >= -TICK)
        if not live.all():
            names = [name for name, kept in zip(self.rows, live, strict=True) if kept]
            self.rows, self._table = {name: n for n, name in enumerate(names)}, self._table[live]

    def update(self, stamp: float, ids: Sequence[str], positions: Floats) -> NDArray[np.intp]:
        """Take in one observation for each of `ids`. Gives their rows."""
        rows = np.array([self.rows.setdefault(i, len(self.rows)) for i in ids], dtype=np.intp)
        if len(self.rows) > len(self._table):
            new = np.zeros((len(self.rows) - len(self._table), _COLUMNS))
            self._table = np.vstack([self._table, new])
        table = self._table[rows]
        dt = np.where(table[:, _COUNT] > 0, stamp - table[:, _SEEN], 0.0)
        step = (positions - table[:, _POSITION]).T
        fresh = (table[:, _COUNT] == 0) | ~possible(self._settings, step, dt, table[:, _STEP].T)

        pp, pv, vv = table[:, _PP], table[:, _PV], table[:, _VV]
        pp = pp + dt * (2 * pv + dt * (vv + dt * self._drift / 3))
        pv, vv = pv + dt * (vv + dt * self._drift / 2), vv + dt * self._drift
        table[:, _POSITION] += table[:, _VELOCITY] * dt[:, None]
        surprise, spread = positions - table[:, _POSITION], pp + self._noise
        table[:, _POSITION] += surprise * (pp / spread)[:, None]
        table[:, _VELOCITY] += surprise * (pv / spread)[:, None]
        table[:, _PP], table[:, _PV] = pp * self._noise / spread, pv * self._noise / spread
        table[:, _VV] = vv - pv * pv / spread
        if fresh.any():
            table[fresh] = 0
            table[fresh, _PP], table[fresh, _VV] = (
                self._noise,
                (usual_speed(self._settings) / 5) ** 2,
            )
            table[fresh, _POSITION] = positions[fresh]
        table[:, _STEP] = (step / np.where(dt > 0, dt, np.nan)).T
        table[:, _SEEN] = stamp
        table[:, _COUNT] += 1
        self._table[rows] = table
        return rows
