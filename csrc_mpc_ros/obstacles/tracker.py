"""Gives detections identities: their own ids while those hold up, otherwise by position."""

from collections import Counter
from dataclasses import replace

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.identity import MISSING, REPEATED, IdCheck
from csrc_mpc_ros.obstacles.matcher import Matcher
from csrc_mpc_ros.obstacles.matcher_v1 import MatcherV1
from csrc_mpc_ros.obstacles.types import Observations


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

    def identify(self, seen: Observations) -> Observations:
        """`seen` without its non-finite rows, and with ids that can be relied on."""
        if not np.abs(seen.positions).max(initial=0.0) <= 1e9:
            finite = (np.abs(seen.positions) <= 1e9).all(axis=1)
            self.counts["non_finite"] += int((~finite).sum())
            seen = seen.only(np.flatnonzero(finite))
        if not len(seen.positions) and not self.why:
            return replace(seen, ids=())
        if not self.why:
            seen = self._checked(seen)
        self.counts["detections"] += len(seen.positions)
        return replace(seen, ids=self._matcher.ids(seen)) if self.why else seen

    def _checked(self, seen: Observations) -> Observations:
        ids = list(seen.ids or [""] * len(seen.positions))
        if self._settings.identity == "ids":
            if fault := MISSING if "" in ids else REPEATED * (len(set(ids)) < len(ids)):
                raise InputError(f"perception.identity is 'ids', but {fault}. Set it to 'auto'.")
            return seen
        rows = self._check.unusable(seen.stamp, ids, seen.positions.tolist())
        self.why = self._check.verdict
        if self.why or not rows:
            return seen
        self.counts["unusable_ids"] += len(rows)
        for row, name in zip(rows, self._matcher.ids(seen.only(np.array(rows))), strict=True):
            ids[row] = f"~{name}"  # apart from perception's own ids
        return replace(seen, ids=ids)
