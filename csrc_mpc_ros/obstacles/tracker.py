"""Gives detections identities: their own ids while those hold up, otherwise by position."""

from collections import Counter
from dataclasses import replace
from itertools import compress

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.association import Mask
from csrc_mpc_ros.obstacles.identity import MISSING, REPEATED, IdCheck
from csrc_mpc_ros.obstacles.matcher import Matcher
from csrc_mpc_ros.obstacles.matcher_v1 import MatcherV1
from csrc_mpc_ros.obstacles.types import Observations


def finite_rows(seen: Observations) -> Mask:
    return np.asarray((np.abs(seen.positions) <= 1e9).all(axis=1))


class Tracker:
    """A few detections with unusable ids are matched by position, and the others keep theirs.

    Once the ids fail as a whole it associates for good, and `why` says what was wrong with them.
    """

    def __init__(self, config: Config, why: str = "") -> None:
        self._settings = config.perception
        forced = config.perception.identity == "associate"
        self.why = why or ("perception.identity says so" if forced else "")
        self.counts: Counter[str] = Counter()
        matcher = MatcherV1 if config.perception.matcher_version == 1 else Matcher
        self._matcher = matcher(config, self.counts)
        self._check = IdCheck(config, self.counts)
        self._given: set[str] = set()  # the live tracks that were not held back

    @property
    def pace(self) -> float | None:
        """`Matcher.pace`, if all detections are matched by position."""
        return self._matcher.pace if self.why and isinstance(self._matcher, Matcher) else None

    def identify(self, seen: Observations) -> Observations:
        """`seen` with ids that can be relied on, less its non-finite rows and its duplicates."""
        if not (finite := finite_rows(seen)).all():
            self.counts["non_finite"] += int((~finite).sum())
            seen = seen.only(np.flatnonzero(finite))
        if not len(seen.positions) and not self.why:
            return replace(seen, ids=())
        if not self.why:
            seen = self._checked(seen)
        self.counts["detections"] += len(seen.positions)
        return self._matched(seen) if self.why else seen

    def _matched(self, seen: Observations) -> Observations:
        """A new track beside a confirmed one is held back until it is confirmed too."""
        matcher, count = self._matcher, len(seen.positions)
        seen = replace(seen, ids=matcher.ids(seen))
        if isinstance(matcher, MatcherV1) or not count:
            return seen
        live, duplicate = matcher.tracks(seen.stamp), matcher.duplicates(seen.stamp)[:count]
        # A track that has been given out goes on, or the predictor would lose its detections.
        duplicate &= np.array([name not in self._given for name in live.ids[:count]])
        self._given.intersection_update(live.ids)
        self._given.update(compress(live.ids, ~duplicate))
        self.counts["held_back"] += int(duplicate.sum())
        # The predictor starts such a track from the velocity that the matcher has found by then.
        velocities = np.zeros((count, 2)) if seen.velocities is None else seen.velocities.copy()
        unstated = live.confirmed[:count] & ~(np.hypot(*velocities.T) > 0)
        velocities[unstated] = live.velocities[:count][unstated]
        return replace(seen, velocities=velocities).only(np.flatnonzero(~duplicate))

    def _checked(self, seen: Observations) -> Observations:
        ids = list(seen.ids or [""] * len(seen.positions))
        if self._settings.identity == "ids":
            if fault := MISSING if "" in ids else REPEATED * (len(set(ids)) < len(ids)):
                raise InputError(f"perception.identity is 'ids', but {fault}. Set it to 'auto'.")
            return seen
        rows = self._check.unusable(seen, ids)
        self.why = self._check.verdict
        if self.why or not rows:
            return seen
        self.counts["unusable_ids"] += len(rows)
        for row, name in zip(rows, self._matcher.ids(seen.only(np.array(rows))), strict=True):
            ids[row] = f"~{name}"  # apart from perception's own ids
        return replace(seen, ids=ids)
