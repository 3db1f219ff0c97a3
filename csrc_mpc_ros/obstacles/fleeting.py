"""Finds obstacles that come under one new id after another, so that no id gives a velocity."""

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.filter import TICK
from csrc_mpc_ros.obstacles.matcher import Matcher
from csrc_mpc_ros.obstacles.types import Observations


class FleetingIds:
    """Matches the first sightings of ids among themselves.

    An id is fleeting if its first sighting confirms a track of ids that each vanished before the
    next came. So it takes three ids in a row. An id that outlasts `perception.max_gap` is sound.
    """

    def __init__(self, config: Config) -> None:
        self._matcher, self._max_gap = Matcher(config), config.perception.max_gap
        self._latest: dict[str, str] = {}  # For each of the matcher's tracks, its latest id.
        self._fleeting: dict[str, float] = {}  # When each such id began.

    def rows(self, seen: Observations, owners: dict[str, int], new: list[str]) -> list[int]:
        """Those of fleeting ids. `owners` has the row of each id, and `new` the ids that began."""
        now, gap = seen.stamp, self._max_gap + TICK
        if new:
            self._matcher.forget({track for track, name in self._latest.items() if name in owners})
            tracks = self._matcher.ids(seen.only(np.array([owners[name] for name in new])))
            live = self._matcher.tracks(now)
            self._latest.update(zip(tracks, new, strict=True))
            self._latest = {track: self._latest[track] for track in live.ids}
            self._fleeting.update((new[n], now) for n in np.flatnonzero(live.confirmed[: len(new)]))
        self._fleeting = {name: t for name, t in self._fleeting.items() if abs(now - t) <= gap}
        return [owners[name] for name in self._fleeting if name in owners]
