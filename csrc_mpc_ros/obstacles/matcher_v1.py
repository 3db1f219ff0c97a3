"""Version 1 of the matcher. It is frozen: margins that were made with it hold only for it.

A track with one detection has no velocity, so a fast obstacle's second detection may be metres
away. In clutter, so is some unrelated detection, and each such pair would become a short track
with a huge error. There a long first step is believed only once three detections lie in line,
and so is a step above `perception.usual_speed` anywhere.
"""

import math
from collections import Counter

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.association import Mask, assign, distances
from csrc_mpc_ros.obstacles.filter import TICK, Filters
from csrc_mpc_ros.obstacles.speeds import usual_speed
from csrc_mpc_ros.obstacles.types import Floats, Observations

_NOW = np.zeros(1)
_AGILITY = 2.0  # m/s in a second: matching must follow a turn that a predictor would smooth over
_RUNNING = 3.0  # m/s
_SIZE_RATIO, _SIZE_SLACK = 2.0, 0.5  # of two diagonals, after adding the slack (m) to each
_CLUTTER_SHARE, _ENOUGH_STRAYS = 0.01, 3
# Detectors confuse the classes within a group. Any other class may be anything.
_ON_FOOT, _VEHICLE = 1, -1
_GROUPS = {"pedestrian": _ON_FOOT} | dict.fromkeys(("car", "truck", "bus", "trailer"), _VEHICLE)


def _looks(seen: Observations) -> Floats:
    """(detections, 2): the group of the class, and the logarithm of the size or NaN."""
    looks = np.full((len(seen.positions), 2), (0.0, np.nan))
    if seen.classes:
        looks[:, 0] = [_GROUPS.get(name, 0) for name in seen.classes]
    if seen.sizes is not None:
        length, width = seen.sizes.T
        looks[:, 1] = np.log(np.hypot(length, np.where(width >= 0, width, length)) + _SIZE_SLACK)
    return looks


def _alike(first: Floats, second: Floats) -> Mask:
    differ = np.abs(first[:, None, 1] - second[:, 1]) > np.log(_SIZE_RATIO)
    return ~differ & (first[:, None, 0] * second[:, 0] >= 0)


class MatcherV1:
    """Names each detection after its track, and adds what it could not decide to `counts`."""

    def __init__(self, config: Config, counts: Counter[str]) -> None:
        self._settings, self._counts = config.perception, counts
        self._filters = Filters(config, _AGILITY, config.perception.gate / 5)
        self._looks: dict[str, Floats] = {}
        self._lone: set[str] = set()  # tracks with one detection
        self._leaps: dict[str, Floats] = {}  # both ends of each long first step, until a next one
        self._strays = self._detections = 0  # strays: detections that nothing continued
        self._previous = -np.inf
        self._left_over: tuple[float, Floats] = (
            -np.inf,
            np.empty((0, 2)),
        )  # stamp and strays of two frames ago

    def ids(self, seen: Observations) -> list[str]:
        filters, looks = self._filters, _looks(seen)
        filters.expire(seen.stamp)
        self._strays += len(self._lone - filters.rows.keys())
        self._leaps = {name: ends for name, ends in self._leaps.items() if name in filters.rows}
        names, ids = list(filters.rows), [""] * len(looks)
        known = np.array([self._looks[name] for name in names]).reshape(-1, 2)
        for row, column in self._match(seen, known, looks):
            ids[column] = names[row]
            self._leaps.pop(names[row], None)
            if names[row] in self._lone:
                ends = np.array([filters.positions[row], seen.positions[column]])
                if math.dist(*ends) > self._settings.gate:
                    self._leaps[names[row]] = ends
        for column in [n for n, name in enumerate(ids) if not name]:
            self._counts["started"] += 1
            ids[column] = f"t{self._counts['started']}"
        filters.update(seen.stamp, ids, seen.positions)
        self._looks = dict(zip([*names, *ids], [*known, *looks], strict=True))
        self._lone = {name for name, n in zip(filters.rows, filters.counts, strict=True) if n == 1}
        self._detections += len(ids)
        self._previous = seen.stamp
        return ids

    def _match(self, seen: Observations, known: Floats, looks: Floats) -> list[tuple[int, int]]:
        """Pairs of track and detection. Tracks with a velocity choose first."""
        filters, gate = self._filters, self._settings.gate
        apart = distances(filters.expected(seen.stamp, _NOW)[:, 0], seen.positions)
        ages, settled, alike = filters.ages(seen.stamp), filters.counts > 1, _alike(known, looks)
        newborn = ~settled & (ages <= seen.stamp - self._previous + TICK)
        near = apart <= np.where(alike, gate, gate / 2)
        spans = np.where(newborn, ages, np.minimum(ages, 0.15))[:, None]
        usual = apart <= gate + usual_speed(self._settings) * spans
        first_steps = (near | alike & usual) & ~settled[:, None]
        fast = alike & ~usual & (apart <= gate + self._settings.max_speed * spans)
        doubtful = np.zeros_like(near)
        if self._strays >= max(_ENOUGH_STRAYS, _CLUTTER_SHARE * self._detections):
            on_foot = (known[:, 0] == _ON_FOOT)[:, None] & (looks[:, 0] == _ON_FOOT)
            too_fast = on_foot & (apart > gate / 3 + _RUNNING * ages[:, None])
            doubtful = first_steps & (~near | too_fast)
            first_steps &= ~doubtful | self._in_line(seen, doubtful & newborn[:, None])
        elif self._leaps:
            first_steps &= near | ~self._at_false_leaps(seen, near)
        fast = self._in_line(seen, fast & newborn[:, None])
        first_steps |= fast

        pairs: list[tuple[int, int]] = []
        free, lost = np.ones(len(looks), dtype=bool), ages > 0
        for allowed in (near & settled[:, None], first_steps):
            allowed = allowed & lost[:, None] & free
            if allowed.any():
                for row, column in assign(apart, allowed, max(gate, apart[allowed].max()) + 1e-6):
                    pairs.append((row, column))
                    free[column] = lost[row] = False
                    if fast[row, column]:  # from rest, the filter would fall behind its gate
                        filters.aim(row, seen.stamp, seen.positions[column])
        self._left_over = self._previous, filters.positions[newborn & lost]
        # A new track just outside a lost one's gate may be that one, with a large error hidden.
        missed = alike & (apart <= 2 * gate) & (settled & lost)[:, None]
        self._counts["gated"] += int((missed.any(axis=0) & free).sum())
        unproved = (doubtful & lost[:, None]).any(axis=0) & ~missed.any(axis=0)
        self._counts["unconfirmed"] += int((unproved & free).sum())
        return pairs

    def _at_false_leaps(self, seen: Observations, near: Mask) -> Mask:
        """The detections at either end of a long first step that nothing continues.

        Two sensors that take turns, each with an object of its own, look like one that leaps.
        """
        rows = self._filters.rows
        ends = [ends for name, ends in self._leaps.items() if not near[rows[name]].any()]
        apart = distances(seen.positions, np.reshape(ends, (-1, 2)))
        found: Mask = apart.min(axis=1, initial=np.inf) <= self._settings.gate
        return found

    def _in_line(self, seen: Observations, steps: Mask) -> Mask:
        """The `steps` that, run backwards, lead to a stray of the frame before."""
        (stamp, strays), found = self._left_over, np.zeros_like(steps)
        if len(strays) and steps.any() and seen.stamp > self._previous + TICK:
            rows, columns = np.nonzero(steps)
            middle = self._filters.positions[rows]
            share = (self._previous - stamp) / (seen.stamp - self._previous)
            origins = middle - (seen.positions[columns] - middle) * share
            found[rows, columns] = distances(origins, strays).min(axis=1) <= self._settings.gate / 3
        return found
