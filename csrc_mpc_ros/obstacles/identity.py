"""Follows the ids that perception gives, and judges them one by one and as a whole."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.association import distances
from csrc_mpc_ros.obstacles.filter import TICK
from csrc_mpc_ros.obstacles.fleeting import FleetingIds
from csrc_mpc_ros.obstacles.types import Observations

MISSING = "the detections have no ids"
REPEATED = "several detections in one message share an id"
JUMPING = "the ids jump between objects, as an index, a reused id or a table's swapped columns do"
FLEETING = "the ids do not last: one object comes under a new id again and again"

# Every tracker swaps two ids now and then, or renumbers all when it restarts. An index does it
# again and again, and to most objects: at so many instants, and for this share of all steps.
_ENOUGH_INSTANTS, _SWAPS_PER_STEP = 4, 0.002
# Swaps for each track: many prove an index at once, and fewer do once a burst cannot explain them.
# Argoverse's sound ids average 0.06, but reach 1.4 in their worst few seconds.
_PLAIN_RATE, _LASTING_RATE, _BURST = 2.0, 0.25, 40
_ENOUGH_RETURNS = 3  # in quick succession; fewer may be outliers of one object
_UNUSABLE_SHARE = 1 / 3  # of all detections
_ENOUGH_FLEETING = 30  # detections; fewer may be those of a tracker that is starting up

Point = tuple[float, float, float]  # time, x, y
Step = tuple[Point, Point]  # an id's last two points, or its only one twice


class IdCheck:
    """Adds what it finds to `counts`."""

    def __init__(self, config: Config, counts: Counter[str]) -> None:
        self._settings, self._counts = config.perception, counts
        self._steps: dict[str, Step] = {}
        self._returns: dict[str, tuple[int, float]] = {}  # leaps back of an id, and the last's time
        self._unusable: Counter[str] = Counter()  # detections, by fault
        self._fleeting = FleetingIds(config) if config.perception.matcher_version > 1 else None
        self._detections = self._tracks = self._swap_instants = 0

    @property
    def verdict(self) -> str:
        """What is wrong with the ids as a whole, if anything."""
        if self._unusable and self._unusable.total() >= _UNUSABLE_SHARE * self._detections:
            fault, count = self._unusable.most_common(1)[0]
            if fault != FLEETING or count >= _ENOUGH_FLEETING:
                return fault
        for_tracks = min(_PLAIN_RATE * self._tracks, _LASTING_RATE * self._tracks + _BURST)
        enough = max(_SWAPS_PER_STEP * self._counts["continued"], for_tracks)
        often = self._swap_instants >= _ENOUGH_INSTANTS and self._counts["swapped"] >= enough
        return JUMPING if often else ""

    def unusable(self, seen: Observations, ids: Sequence[str]) -> list[int]:
        """The rows whose id does not tell which object they are."""
        now, places = seen.stamp, seen.positions.tolist()
        oldest = now - self._settings.max_gap - TICK
        live = {name: step for name, step in self._steps.items() if oldest <= step[1][0] < now}
        owners, faults = self._owners(ids, places, live)
        self._follow(now, {name: places[row] for name, row in owners.items()}, live)
        for name, (returns, _) in self._returns.items():
            if returns >= _ENOUGH_RETURNS and name in owners:
                faults[owners[name]] = JUMPING
        if self._fleeting:
            new = [name for name in owners if name not in live]
            faults.update(dict.fromkeys(self._fleeting.rows(seen, owners, new), FLEETING))
        self._detections += len(ids)
        self._unusable.update(faults.values())
        return sorted(faults)

    @staticmethod
    def _owners(
        ids: Sequence[str], places: list[list[float]], live: dict[str, Step]
    ) -> tuple[dict[str, int], dict[int, str]]:
        """Each id's row, which among several is the nearest to its track; the others' faults."""
        owners = {name: row for row, name in enumerate(ids) if name}
        if len(owners) == len(ids):
            return owners, {}
        for row, name in enumerate(ids):
            if name in live:
                last = live[name][1][1:]
                if math.dist(last, places[row]) < math.dist(last, places[owners[name]]):
                    owners[name] = row
        others = (row for row, name in enumerate(ids) if owners.get(name) != row)
        return owners, {row: REPEATED if ids[row] else MISSING for row in others}

    def _follow(self, now: float, places: dict[str, list[float]], live: dict[str, Step]) -> None:
        near, recent = self._settings.gate / 2, now - 2 * self._settings.max_gap
        self._returns = {name: r for name, r in self._returns.items() if recent <= r[1] <= now}
        self._steps, far, continued = dict(live), {}, 0
        for name, (x, y) in places.items():
            last = point = now, x, y
            if name in live:
                (before, last), continued = live[name], continued + 1
                if math.hypot(x - last[1], y - last[2]) > near and before[0] < last[0]:
                    self._judge_step(name, before, last, point)
                    if self._returns.get(name, (0,))[0] < _ENOUGH_RETURNS:
                        far[name] = x, y
            self._steps[name] = last, point
        self._counts["continued"] += continued
        self._tracks += len(places) - continued
        if far and (swaps := self._swaps(now, live, far)):
            self._counts["swapped"] += swaps
            self._swap_instants += 1

    def _judge_step(self, name: str, before: Point, last: Point, point: Point) -> None:
        settings, (t0, x0, y0), (t1, x1, y1), (t2, x2, y2) = self._settings, before, last, point
        leap, share = math.hypot(x2 - x1, y2 - y1), (t2 - t1) / (t1 - t0)
        # An id that leaps to and fro is used by two sensors, each for an object of its own.
        if leap > settings.gate and math.hypot(x2 - x0, y2 - y0) < leap / 2:
            self._returns[name] = self._returns.get(name, (0,))[0] + 1, t2
        # One that leaps on and on in a line is sound: it is the limit, or the unit, that is wrong.
        elif leap > settings.gate + settings.max_speed * (t2 - t1):
            off = math.hypot(x2 - x1 - (x1 - x0) * share, y2 - y1 - (y1 - y0) * share)
            self._counts["too_fast"] += off < leap / 2

    def _swaps(self, now: float, live: dict[str, Step], far: dict[str, tuple[float, float]]) -> int:
        """An id is swapped when it lands far from its own track and right on another one."""
        before, last = np.array(list(live.values())).swapaxes(0, 1)
        span, age = last[:, 0] - before[:, 0], now - last[:, 0]
        expected = last[:, 1:] + (last - before)[:, 1:] * (age / np.maximum(span, TICK))[:, None]
        points, numbers = np.array(list(far.values())), {name: n for n, name in enumerate(live)}
        apart = np.minimum(distances(points, expected), distances(points, last[:, 1:]))
        own = apart[np.arange(len(far)), [numbers[name] for name in far]]
        return int(((own > self._settings.gate / 2) & (apart.min(axis=1) < own / 4)).sum())
