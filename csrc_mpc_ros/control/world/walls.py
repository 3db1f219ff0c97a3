"""An occupancy grid as walls: for each cell, where the nearest occupied one is."""

import math
from dataclasses import dataclass, replace

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.problem import NEVER, Singles, Walls
from csrc_mpc_ros.control.vehicles.base import Pose
from csrc_mpc_ros.control.world.grids import SAME_FRAME, Grid, Shift, padded, shifted
from csrc_mpc_ros.control.world.inflation import deflated
from csrc_mpc_ros.control.world.nearest import nearest_walls

_NOWHERE: Singles = np.full((1, 1), 1e3 * NEVER, dtype=np.float32)
NO_WALLS = Walls(_NOWHERE, _NOWHERE, 1.0, Pose(0.0, 0.0, 1.0, 0.0), False, False)


@dataclass(frozen=True, eq=False)
class Map:
    """An occupancy grid, and its walls as read under `config`."""

    nearest: Singles  # (2, rows, columns): see `Walls`. It has one more cell all round.
    config: Config
    grid: Grid
    rolls: bool  # The grid follows the vehicle, so its edge is no wall.
    # If `grid` is an excerpt of a large one, it serves within `leeway` (m) of its `middle`.
    middle: complex = 0j
    leeway: float = math.inf

    def under(self, config: Config) -> "Map":
        if self.config.map == config.map:
            return self
        return replace(
            self, nearest=read_walls(config, self.grid, self.rolls).nearest, config=config
        )

    def walls(self, shift: Shift = SAME_FRAME) -> Walls:
        """For a controller whose frame lies at `shift` in the grid's."""
        origin = self.grid.in_cells(shifted(0j, shift)) + (1 + 1j)
        yaw, size = shift[2] - self.grid.origin[2], self.grid.resolution
        frame = Pose(origin.real, origin.imag, math.cos(yaw) / size, math.sin(yaw) / size)
        is_closed = self.config.map.unknown_is_wall and not self.rolls
        return Walls(self.nearest[0], self.nearest[1], size, frame, is_closed)


def read_walls(config: Config, grid: Grid, rolls: bool = False) -> Map:
    cells, settings = deflated(config.map, grid).cells, config.map
    wall = (cells >= settings.occupied_threshold) | (settings.unknown_is_wall & ~(cells >= 0))
    wall = padded(wall, 1, settings.unknown_is_wall and not rolls)
    if not wall.any():
        return Map(np.stack([_NOWHERE, _NOWHERE]), config, grid, rolls)
    return Map(nearest_walls(wall), config, grid, rolls)
