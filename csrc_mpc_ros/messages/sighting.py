"""What any obstacle message says, before it is brought into the fixed frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.messages.geometry import flattened
from csrc_mpc_ros.messages.solids import footprints
from csrc_mpc_ros.obstacles.types import Floats, Observations, Predictions, refuse_too_many
from csrc_mpc_ros.obstacles.union import stacked


@dataclass(frozen=True, eq=False)
class Sighting:
    """One row per path; an observation is a path with the single lead time 0."""

    stamp: float
    frame: str
    ids: Sequence[str] | None
    classes: Sequence[str]
    lead_times: Floats
    poses: Floats  # (rows, leads, 7)
    sizes: Floats | None = None  # as in Observations, were each to stand upright
    solids: Floats | None = None  # (rows, 4), each a Solid
    velocities: Floats | None = None  # (rows, 3), along the axes of `frame`; zero is unknown
    coasted: Floats | None = None  # as in Observations
    over_ground: bool = True  # or else the velocities may be relative to `frame`
    unused: Sequence[str] = ()  # the type of each marker, in an array that holds no obstacle

    def __post_init__(self) -> None:
        refuse_too_many(len(self.poses), "A message")

    def only(self, rows: NDArray[np.intp]) -> "Sighting":
        return replace(
            self,
            ids=None if self.ids is None else [self.ids[row] for row in rows],
            classes=[self.classes[row] for row in rows],
            poses=self.poses[rows],
            sizes=None if self.sizes is None else self.sizes[rows],
            solids=None if self.solids is None else self.solids[rows],
            velocities=None if self.velocities is None else self.velocities[rows],
            coasted=None if self.coasted is None else self.coasted[rows],
        )

    def observations(self, transform: Floats | None = None) -> Observations:
        """Each object once, where its first path starts."""
        sizes = yaws = None
        if self.sizes is not None:
            sizes, yaws = footprints(self.poses[:, :1], self.sizes, self.solids, transform)
            yaws = yaws[:, 0]
        positions = flattened(self.poses[:, 0], transform)
        velocities = None
        if self.velocities is not None:
            turn = np.eye(2, 3) if transform is None else transform[:2, :3]
            velocities = np.where(np.abs(self.velocities) <= 1e9, self.velocities, np.nan) @ turn.T
        details = sizes, yaws, velocities, self.coasted
        seen = Observations(self.stamp, positions, self.ids, self.classes, *details)
        if len(self.lead_times) == 1 or self.ids is None:
            return seen
        return seen.only(np.sort(np.unique(np.array(self.ids, dtype=str), return_index=True)[1]))

    def predictions(self, config: Config, transform: Floats | None = None) -> Predictions:
        sizes = yaws = None
        if self.sizes is not None and self.solids is None and np.isnan(self.sizes[:, 1]).all():
            sizes, yaws = self.sizes, np.zeros(self.poses.shape[:2])  # Discs have no heading.
        elif self.sizes is not None:
            sizes, yaws = footprints(self.poses, self.sizes, self.solids, transform)
        paths = self.stamp, self.lead_times, flattened(self.poses, transform)
        return Predictions.sized(config, *paths, self.ids, self.classes, sizes, yaws)


def merged(parts: Sequence[Observations]) -> Observations:
    """Observations of one instant as one. A part that repeats an id, or has none, is left out."""
    kept, ids = [parts[0]], list(parts[0].ids or ())
    for part in parts[1:]:
        if part.ids and parts[0].ids is not None and set(ids).isdisjoint(part.ids):
            kept.append(part)
            ids += part.ids
    return kept[0] if len(kept) == 1 else stacked(kept)
