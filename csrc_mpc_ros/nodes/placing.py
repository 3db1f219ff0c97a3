"""Brings live sightings into one fixed frame, chosen as calibration chooses it."""

from itertools import groupby

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.messages.sighting import Sighting, merged
from csrc_mpc_ros.messages.transforms import TransformTree
from csrc_mpc_ros.obstacles.types import Floats, Observations


class Placer:
    def __init__(self, config: Config, tree: TransformTree) -> None:
        self._tree = tree
        self.frame: str | None = config.perception.fixed_frame.lstrip("/") or None

    def transform(self, sighting: Sighting) -> Floats | None:
        if not len(sighting.poses):
            return None
        if self.frame is None:
            self.frame = self._tree.fixed_frame_for(sighting.frame)
        return self._tree.lookup(self.frame, sighting.frame, sighting.stamp)

    def observations(self, sightings: list[Sighting]) -> list[Observations]:
        """One for each stamp, in order; markers in one message may differ in theirs."""
        placed = [sighting.observations(self.transform(sighting)) for sighting in sightings]
        placed.sort(key=lambda seen: seen.stamp)
        return [merged(list(parts)) for _, parts in groupby(placed, lambda seen: seen.stamp)]
