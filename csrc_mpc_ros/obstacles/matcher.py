"""Matches detections to tracks: global nearest neighbour, with a Kalman filter for each track.

A detection may continue a track if it lies in the gate of that track's own uncertainty, and if the
track explains it better than a new object or clutter would. A track is tentative until its third
detection, and confirmed tracks choose first.

The gate of a new track misses an obstacle that is very fast. So two detections that continue
nothing also start a *candidate*: a guess that they are one such obstacle. Each further detection
in line raises its score, and it becomes a track once chance is a much worse explanation.
"""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles import track_table as table
from csrc_mpc_ros.obstacles.association import Mask, assign, distances
from csrc_mpc_ros.obstacles.filter import TICK
from csrc_mpc_ros.obstacles.speeds import usual_speed
from csrc_mpc_ros.obstacles.track_table import HITS, NUMBER, PP, SCORE, SEEN, VELOCITY, VV
from csrc_mpc_ros.obstacles.types import MAX_OBSTACLES, Floats, Observations
from csrc_mpc_ros.risk.compiled import compiled

# Standard deviations. A confirmed track survives an outlier that would give a tentative one a
# wrong velocity.
_GATE, _CONFIRMED_GATE = 4.0, 6.0
_CONFIRMED = 3  # detections
_TAILS = 4.0  # degrees of freedom of Student's t, since detectors make outliers
_NOISE = 0.15  # m: the spread of a small obstacle's detections
_FAST_SHARE, _FAST_SPREAD = 0.01, 3.0  # This share of a class is so many times as fast.
_PROOF = math.log(100)  # The odds against chance at which a candidate becomes a track.
_KEPT = 8  # candidates for each detection
# Each table is compared with every detection, so its length bounds the memory needed in clutter.
_MOST_ROWS = 3 * MAX_OBSTACLES // 2
_BIRTH_RADIUS, _BIRTH_MEMORY = 5.0, 5.0  # m and s, over which new tracks are counted
_SPEED_MEMORY = 100  # detections
_AGILITY = 0.5  # With no class, a velocity changes by this share of the pace in a second.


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
        self._tracks: Floats = np.empty((0, table.COLUMNS))
        # A candidate has the number of the track that its latest detection started.
        self._candidates: Floats = np.empty((0, table.COLUMNS))
        self._births: Floats = np.empty((0, 3))  # x, y and stamp of recent first detections
        self._vehicle_spread = usual_speed(config.perception) / 5
        self._unclassed_variance = self._vehicle_spread**2  # of velocities; learned from tracks

    @property
    def pace(self) -> float:
        """The spread of velocities along an axis (m/s), among obstacles of no known class."""
        return math.sqrt(self._unclassed_variance)

    def ids(self, seen: Observations) -> list[str]:
        """An id for each of the detections, which must be finite. Their own ids are not read."""
        self._expire(seen.stamp)
        found = table.detections(seen, self._noise, self._vehicle_spread)
        unclassed, births = table.unclassed(seen), self._birth_rate(seen)
        found[unclassed, VV] = self._unclassed_variance
        found[unclassed, table.DRIFT] = min(self.pace * _AGILITY, table.VEHICLE_AGILITY) ** 2
        before, count = np.concatenate([self._tracks, self._candidates]), len(self._tracks)
        expected = table.predicted(before, seen.stamp)
        rows, columns = self._match(expected, found, births)
        found[columns] = table.corrected(expected[rows], found[columns])

        new = np.flatnonzero(found[:, HITS] == 1)
        found[new, NUMBER] = self._counts["started"] + 1 + np.arange(len(new))
        self._counts["started"] += len(new)
        missed = ~(before[:, NUMBER, None] == found[:, NUMBER]).any(axis=1)
        lost, self._candidates = self._tracks[missed[:count]], self._candidates[missed[count:]]
        if len(new):
            self._note_births(found[new], expected[:count][missed[:count]])
            self._add_candidates(found[new], births[new], lost[lost[:, HITS] == 1])
        self._learn_speeds(found[unclassed & (found[:, HITS] >= _CONFIRMED), VELOCITY])
        self._tracks = np.concatenate([found, lost])[:_MOST_ROWS]
        return _names(found)

    def tracks(self, stamp: float) -> LiveTracks:
        """The live tracks at `stamp`. Those of the last call to `ids` come first, in its order."""
        now = table.predicted(self._tracks, stamp)
        return LiveTracks(
            _names(now),
            now[:, table.POSITION],
            now[:, VELOCITY],
            np.sqrt(now[:, PP]),
            stamp - now[:, SEEN],
            now[:, HITS] >= _CONFIRMED,
        )

    def duplicates(self, stamp: float) -> Mask:
        """Which of `tracks` are tentative, and could be a second detection of a confirmed one."""
        now = table.predicted(self._tracks, stamp)
        tentative = now[:, HITS] < _CONFIRMED
        confirmed, young = now[~tentative], now[tentative]
        gate = _GATE * np.sqrt(confirmed[:, PP, None] + young[:, PP])
        body = np.nan_to_num(confirmed[:, table.DIAGONAL, None]) / 2
        within = distances(confirmed, young) <= np.minimum(gate, self._settings.gate) + body
        tentative[tentative] = (within & table.alike(confirmed, young)).any(axis=0)
        return tentative

    def forget(self, ids: Collection[str]) -> None:
        """End these tracks."""
        self._tracks, self._candidates = (
            rows[np.array([name not in ids for name in _names(rows)], bool)]
            for rows in (self._tracks, self._candidates)
        )

    def _expire(self, stamp: float) -> None:
        """Forget what is too old, and what a clock since reset saw after `stamp`."""

        def recent(rows: Floats, column: int, memory: float) -> Floats:
            ages = stamp - rows[:, column]
            return rows[(ages >= -TICK) & (ages <= memory + TICK)]

        self._tracks = recent(self._tracks, SEEN, self._max_gap)
        self._candidates = recent(self._candidates, SEEN, self._max_gap)
        self._births = recent(self._births, 2, _BIRTH_MEMORY)

    def _birth_rate(self, seen: Observations) -> Floats:
        """How many new objects and false detections appear round each detection, per m² and s."""
        nearby = (distances(seen.positions, self._births) <= _BIRTH_RADIUS).sum(axis=1)
        rate: Floats = (nearby + 1) / (math.pi * _BIRTH_RADIUS**2 * _BIRTH_MEMORY)
        return rate

    def _odds(self, expected: Floats, found: Floats, births: Floats) -> tuple[Floats, Mask]:
        """The log odds that a detection continues a track, and whether it lies in the gate."""
        odds, inside = np.empty((len(expected), len(found))), table.alike(expected, found)
        _fill_odds(expected, found, births, float(self._settings.gate), odds, inside)
        return odds, inside

    def _match(
        self, expected: Floats, found: Floats, births: Floats
    ) -> tuple[list[int], list[int]]:
        """The rows of tracks or candidates, and the detections that continue them."""
        odds, allowed = self._odds(expected, found, births)
        candidate = np.arange(len(expected)) >= len(self._tracks)
        allowed &= odds > np.where(candidate, _PROOF, 0)[:, None]
        confirmed = ~candidate & (expected[:, HITS] >= _CONFIRMED)
        rows: list[int] = []
        columns: list[int] = []
        numbers = expected[:, NUMBER]
        for stage in (confirmed, ~confirmed & ~candidate, candidate):
            # A track goes on by one of its candidates at most, and that is the surest.
            pairs = _best_pairs(odds, allowed & stage[:, None])
            surest: dict[float, tuple[int, int]] = {}
            for pair in pairs:
                surest.setdefault(numbers.item(pair[0]), pair)
            if surest:
                rows += (row for row, _ in surest.values())
                columns += (column for _, column in surest.values())
                allowed[:, columns] = False
                allowed[(numbers[:, None] == list(surest)).any(axis=1)] = False
                if not allowed.any():
                    break
        return rows, columns

    def _note_births(self, new: Floats, lost: Floats) -> None:
        self._births = np.concatenate([self._births, new[:, [0, 1, SEEN]]])[-_MOST_ROWS:]
        # A new track just outside a lost one's gate may be that one, with a large error hidden.
        lost = lost[lost[:, HITS] >= _CONFIRMED]
        beside = table.alike(lost, new) & (distances(lost, new) <= 2 * self._settings.gate)
        self._counts["gated"] += int(beside.any(axis=0).sum())

    def _add_candidates(self, new: Floats, births: Floats, lone: Floats) -> None:
        """Join the `new` tracks to the `lone` detections before them, and to the candidates."""
        fast = lone.copy()
        fast[:, VV] = (_FAST_SPREAD * lone[:, table.SPREAD]) ** 2
        fast[:, SCORE] = math.log(_FAST_SHARE)
        lone = np.concatenate([lone, fast])
        expected = table.predicted(np.concatenate([lone, self._candidates]), new[0, SEEN])
        odds, allowed = self._odds(expected, new, births)
        reach = self._settings.max_speed * (new[0, SEEN] - lone[:, SEEN, None])
        allowed[: len(lone)] = distances(lone, new) < reach
        rows, columns = np.nonzero(allowed & table.alike(expected, new))
        candidates = table.corrected(expected[rows], new[columns])
        candidates[:, NUMBER], candidates[:, SCORE] = new[columns, NUMBER], odds[rows, columns]
        # Only the best for each detection are kept, so that their number is bounded in clutter.
        order = np.lexsort((-candidates[:, SCORE], columns))
        rank = np.arange(len(order)) - np.searchsorted(columns[order], columns[order])
        kept = np.concatenate([self._candidates, candidates[order[rank < _KEPT]]])
        self._candidates = kept[np.sort(np.argsort(-kept[:, SCORE], kind="stable")[:_MOST_ROWS])]

    def _learn_speeds(self, velocities: Floats) -> None:
        """A new obstacle of no known class is expected to move as the confirmed ones do."""
        if len(velocities):
            variance = max(float(np.mean(velocities**2)), table.WALKING**2)
            share = len(velocities) / (len(velocities) + _SPEED_MEMORY)
            self._unclassed_variance += share * (variance - self._unclassed_variance)


def _names(rows: Floats) -> list[str]:
    return [f"t{number:.0f}" for number in rows[:, NUMBER].tolist()]


def _best_pairs(odds: Floats, allowed: Mask) -> list[tuple[int, int]]:
    """The pairs with the highest odds in sum, the surest first."""
    rows, columns = (part.tolist() for part in np.nonzero(allowed))
    contested = len(set(rows)) < len(rows) or len(set(columns)) < len(columns)
    pairs = assign(-odds, allowed, 0.0) if contested else list(zip(rows, columns, strict=True))
    return sorted(pairs, key=lambda pair: -odds[pair])


@compiled
def _fill_odds(
    expected: Floats, found: Floats, births: Floats, farthest: float, odds: Floats, inside: Mask
) -> None:
    """`inside` comes with which pairs look alike. The others count as twice as far apart."""
    for row in range(len(expected)):
        track = expected[row]
        gate = _CONFIRMED_GATE if track[HITS] >= _CONFIRMED else _GATE
        for column in range(len(found)):
            seen = found[column]
            apart = math.hypot(track[0] - seen[0], track[1] - seen[1]) * (2 - inside[row, column])
            variance, age = track[PP] + seen[PP], seen[SEEN] - track[SEEN]
            misfit = apart * apart / variance
            # This is the density of Student's t in the plane, against that of a new object.
            rival = math.log(2 * math.pi * variance * births[column] * max(age, TICK))
            odds[row, column] = (
                track[SCORE] - rival - (_TAILS / 2 + 1) * math.log1p(misfit / _TAILS)
            )
            inside[row, column] = misfit <= gate * gate and apart <= farthest and age > 0
