"""Gives detections identities: their own ids while those hold up, otherwise by position."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.filter import Filters
from csrc_mpc_ros.obstacles.types import Floats, Observations

_NOW = np.zeros(1)
_AGILITY = 2.0  # m/s in a second: matching must follow a turn that a predictor would smooth over
_ENOUGH_SWAPS, _SWAP_SHARE = 4, 0.002


def distances(first: Floats, second: Floats) -> Floats:
    return np.hypot(first[:, None, 0] - second[:, 0], first[:, None, 1] - second[:, 1])


def assign(costs: Floats, allowed: NDArray[np.bool_], miss: float) -> list[tuple[int, int]]:
    """The cheapest pairs of rows and columns, where leaving a pair unmade costs `miss`."""
    from scipy.optimize import linear_sum_assignment  # here: most streams never need SciPy

    rows, columns = linear_sum_assignment(np.where(allowed, np.minimum(costs, miss), miss))
    return [(r, c) for r, c in zip(rows.tolist(), columns.tolist(), strict=True) if allowed[r, c]]


class Tracker:
    """Once it doubts the ids it associates for good, and `why` says what was wrong with them."""

    def __init__(self, config: Config, why: str = "") -> None:
        self._config = config
        forced = config.perception.identity == "associate"
        self.why = why or ("perception.identity says so" if forced else "")
        self.counts: Counter[str] = Counter()
        self._filters = Filters(config, _AGILITY)

    def identify(self, seen: Observations) -> Observations:
        """`seen` without its non-finite rows, and with ids that can be relied on."""
        finite = (np.abs(seen.positions) <= 1e9).all(axis=1)
        if not finite.all():
            self.counts["non_finite"] += int((~finite).sum())
            seen = seen.only(np.flatnonzero(finite))
        self._filters.expire(seen.stamp)
        if not len(seen.positions):
            return replace(seen, ids=())
        if not self.why and (doubt := self._doubt(seen)):
            if self._config.perception.identity == "ids":
                raise InputError(f"perception.identity is 'ids', but {doubt}. Set it to 'auto'.")
            self.why, self._filters = doubt, Filters(self._config, _AGILITY)
        if self.why:
            seen = replace(seen, ids=self._associate(seen))
        self._filters.update(seen.stamp, seen.ids or (), seen.positions)
        self.counts["detections"] += len(seen.positions)
        return seen

    def _doubt(self, seen: Observations) -> str:
        if seen.ids is None or "" in seen.ids:
            return "the detections have no ids"
        if len(set(seen.ids)) < len(seen.ids):
            return "several detections in one message share an id"
        filters, gate = self._filters, self._config.perception.gate
        if self._config.perception.identity == "ids" or not filters.rows:
            return ""
        rows = np.array([filters.rows.get(name, -1) for name in seen.ids])
        points, rows = seen.positions[rows >= 0], rows[rows >= 0]
        expected = filters.expected(seen.stamp, _NOW)[:, 0]
        self.counts["continued"] += len(rows)
        strays = np.flatnonzero(np.hypot(*(points - expected[rows]).T) > gate / 2)
        if len(strays):
            # An id is swapped when it lands far from its own track and right on another one.
            from_expected = distances(points[strays], expected)
            apart = np.minimum(from_expected, distances(points[strays], filters.positions))
            own = apart[np.arange(len(strays)), rows[strays]]
            reach = self._config.perception.max_speed * filters.ages(seen.stamp)[rows[strays]]
            known = (filters.counts[rows[strays]] > 1) | (own > reach)
            swapped = known & (own > gate / 2) & (apart.min(axis=1) < own / 4)
            self.counts["swapped"] += int(swapped.sum())
        if self.counts["swapped"] >= max(_ENOUGH_SWAPS, _SWAP_SHARE * self.counts["continued"]):
            return "the ids jump between objects, as an index or a reused id does"
        return ""

    def _associate(self, seen: Observations) -> list[str]:
        """Tracks with a velocity choose first, within the gate; then new ones, within reach."""
        filters, settings = self._filters, self._config.perception
        names, ids = list(filters.rows), [""] * len(seen.positions)
        apart = distances(filters.expected(seen.stamp, _NOW)[:, 0], seen.positions)
        ages, settled = filters.ages(seen.stamp), filters.counts > 1
        reach = settings.gate + settings.max_speed * np.minimum(ages, 0.15)
        gates = np.where(settled, settings.gate, reach)
        free, unmatched = np.ones(len(ids), dtype=bool), ages > 0
        for turn in (settled, ~settled):
            allowed = (apart <= gates[:, None]) & (turn & unmatched)[:, None] & free
            if allowed.any():
                for row, column in assign(apart, allowed, float(gates[turn].max())):
                    ids[column], free[column], unmatched[row] = names[row], False, False
        # A new track just outside a lost one's gate may be that one, with a large error hidden.
        near = (apart <= 3 * gates[:, None]) & unmatched[:, None]
        self.counts["gated"] += int((near.any(axis=0) & free).sum())
        for column in np.flatnonzero(free).tolist():
            self.counts["started"] += 1
            ids[column] = f"t{self.counts['started']}"
        return ids
