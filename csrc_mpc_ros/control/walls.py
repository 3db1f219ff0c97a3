"""An occupancy grid as a field of distances to its walls."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError

MAX_CELLS = 2**26


@dataclass(frozen=True, eq=False)
class Walls:
    """From each cell's centre, at most the distance (m) to a wall; negative inside one."""

    distances: NDArray[np.float32]
    resolution: float
    origin: tuple[float, float, float]  # x, y and yaw of the corner of cell [0, 0]
    source: tuple[Any, ...] = ()  # the arguments of `distance_field`

    def under(self, config: Config) -> "Walls":
        """The same grid, read with other parameters."""
        old, *grid = self.source
        same = (old.map, old.vehicle.length) == (config.map, config.vehicle.length)
        return self if same else distance_field(config, *grid)


def distance_field(config: Config, cells: ArrayLike, resolution: float, origin: ArrayLike) -> Walls:
    """`cells[row, column]` is as in nav_msgs/OccupancyGrid: 0 to 100, or negative for unknown."""
    from scipy.ndimage import distance_transform_edt  # here, so that a start with no map is quick

    grid, corner = np.array(cells), np.array(origin, dtype=float)
    if grid.ndim != 2 or not 0 < grid.size <= MAX_CELLS:
        raise InputError(f"The map has shape {grid.shape}. Give 1 to {MAX_CELLS} cells, in rows.")
    if corner.shape != (3,) or not np.isfinite(corner).all() or not 1e-3 <= resolution < 1e3:
        raise InputError(
            f"The map has origin {corner.tolist()} and resolution {resolution}. Give a finite "
            "x, y and yaw, and a cell size of at least 1 mm."
        )
    closed = config.map.unknown_is_wall
    wall = (grid >= config.map.occupied_threshold) | (closed & ~(grid >= 0))
    # A point beyond the edge reads the edge's cell, so an open edge must be clear of every wall.
    border = 1 if closed else math.ceil((config.vehicle.length + 2) / resolution)
    wall = np.pad(wall, border, constant_values=closed)
    if wall.all() or not wall.any():
        distances = np.full(wall.shape, -1.0 if wall.all() else 1e6)
    else:
        outside = distance_transform_edt(~wall) - math.sqrt(0.5)  # to a wall cell's corner
        distances = np.where(wall, 0.5 - distance_transform_edt(wall), outside) * resolution
    x, y, yaw = corner.tolist()
    cos, sin = border * resolution * math.cos(yaw), border * resolution * math.sin(yaw)
    field = np.ascontiguousarray(distances, dtype=np.float32)
    padded = x - cos + sin, y - sin - cos, yaw
    return Walls(field, float(resolution), padded, (config, grid, resolution, corner))
