"""Tracks live observations in the order of their stamps, in whatever order they come."""

import bisect
import pickle
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.filter import TICK
from csrc_mpc_ros.obstacles.forecaster import Forecaster
from csrc_mpc_ros.obstacles.tracker import Tracker
from csrc_mpc_ros.obstacles.types import Floats, Observations, Predictions
from csrc_mpc_ros.obstacles.union import advanced, joined, united

REORDER = 2.0  # s: a stamp this far back is merely late
_MOST_KEPT = 500  # instants
_SAVED_EVERY = 10  # instants, for as long as none has come late
_STAMP = attrgetter("seen.stamp")


@dataclass(eq=False)
class _Instant:
    seen: Observations
    heard: float  # the newest stamp when it came
    # Some instants keep the tracker and the predictor, pickled: far quicker than a deep copy.
    before: bytes = b""
    ids: frozenset[str] = frozenset()
    predictions: Predictions | None = None


class Sequencer:
    """A late observation is put in its place, and those after it are tracked again.

    So nothing waits for a slow sensor, and the tracks are those that a sorted bag gives.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._tracker, self._predictor = Tracker(config), Forecaster(config)
        self._instants: list[_Instant] = []
        self._is_in_order = True

    @property
    def latest(self) -> float:
        return self._instants[-1].seen.stamp if self._instants else -np.inf

    @property
    def why(self) -> str:
        """Why detections are matched by position, if they are."""
        return self._tracker.why

    def add(self, seen: Observations) -> None:
        """After an InputError, all is as it was."""
        instants = self._instants
        place = bisect.bisect(instants, seen.stamp - TICK, key=_STAMP)
        new, later = _Instant(seen, max(self.latest, seen.stamp)), instants[place:]
        tracker, predictor, first = self._tracker, self._predictor, place
        if later:
            first, self._is_in_order = self._saved_by(place), False
            tracker, predictor = pickle.loads(instants[first].before)
            tracker.why = self.why
            if later[0].seen.stamp < seen.stamp + TICK:
                new.seen = united([later.pop(0).seen, seen], self._config)
        redone = [replace(instant) for instant in (*instants[first:place], new, *later)]
        skips = self._is_in_order and any(one.before for one in instants[1 - _SAVED_EVERY :])
        for instant in redone:
            instant.before = b"" if skips else pickle.dumps((tracker, predictor))
            identified = tracker.identify(instant.seen)
            instant.ids = frozenset(identified.ids or ())
            instant.predictions = predictor.predict(identified, tracker.pace)
        self._tracker, self._predictor, instants[first:] = tracker, predictor, redone
        oldest = self.latest - REORDER - self._config.perception.max_gap
        needed = max(bisect.bisect_left(instants, oldest, key=_STAMP), len(instants) - _MOST_KEPT)
        del instants[: self._saved_by(needed)]

    def _saved_by(self, place: int) -> int:
        """The last instant up to this one from which the tracks can be made again."""
        return next(n for n in range(place, -1, -1) if self._instants[n].before)

    def moved(self, transform: Floats) -> "Sequencer":
        """The same tracks in another frame, to which the 4 × 4 `transform` leads."""
        other, turn = Sequencer(self._config), np.arctan2(transform[1, 0], transform[0, 0])
        for seen in map(attrgetter("seen"), self._instants):
            positions = seen.positions @ transform[:2, :2].T + transform[:2, 3]
            yaws = None if seen.yaws is None else seen.yaws + turn
            velocities = None if seen.velocities is None else seen.velocities @ transform[:2, :2].T
            other.add(replace(seen, positions=positions, yaws=yaws, velocities=velocities))
        return other

    def predictions(self) -> Predictions | None:
        """At the newest stamp. A late sensor's track lasts `max_gap` from when it was heard of."""
        if not self._instants or (known := self._instants[-1].predictions) is None:
            return None
        since = self.latest - self._config.perception.max_gap - TICK
        for instant in reversed(self._instants):
            then, is_recent = instant.predictions, instant.heard >= since
            lost = instant.ids.difference(known.ids or ()) if is_recent else ()
            if lost and then:
                rows = [n for n, name in enumerate(then.ids or ()) if name in lost]
                known = joined(known, advanced(then, known.stamp), rows)
        return known


def compile_tracking() -> None:
    """Tracks an obstacle that has no id, so that no real one waits for the compiler."""
    tracks = Sequencer(Config())
    for stamp in (0.0, 0.1):
        tracks.add(Observations(stamp, [[stamp, 0.0]]))
