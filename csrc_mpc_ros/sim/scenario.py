"""A scenario: start, route, obstacles, walls and perception."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.config import Config, load_config
from csrc_mpc_ros.config.loading import flatten, read_parameters
from csrc_mpc_ros.files import StrPath
from csrc_mpc_ros.obstacles.types import Floats

WALL_THICKNESS = 0.2  # m

Grid = tuple[NDArray[np.int8], float, tuple[float, float, float]]  # as Controller.set_map takes


@dataclass(frozen=True)
class Mismatch:
    """How the simulated vehicle differs from the model. The controller is told none of it."""

    grade: float = 0.0  # rise over run, along the vehicle's heading
    steering_offset: float = 0.0  # rad
    lag: float = 0.0  # s: the time constant of steering and drive
    brake_share: float = 1.0  # of the commanded braking, the share that takes effect


@dataclass(frozen=True, eq=False)
class Obstacle:
    """It moves in straight lines between timed waypoints, and stands before and after them."""

    name: str
    kind: str
    path: Floats  # (n, 3): time, x, y
    size: tuple[float, float] = (math.nan, math.nan)  # as in Observations
    yaw: float = 0.0  # while it stands; in motion it faces its way
    transient: bool = False  # it exists only from its first waypoint to its last
    boxes: Floats | None = None  # (n, 3): a recorded length, width and yaw at each waypoint


@dataclass(frozen=True)
class Perception:
    rate: float = 10.0  # Hz
    noise: float = 0.0  # m, in each coordinate
    bias: tuple[float, float] = (0.0, 0.0)  # m
    degrade_after: float = math.inf  # s; from then on the noise is `degraded_noise`
    degraded_noise: float = 0.0
    latency: float = 0.0  # s from a frame's stamp to its arrival
    miss_rate: float = 0.0  # the chance that a frame lacks an obstacle
    dropouts: tuple[tuple[float, ...], ...] = ()  # start and end (s) of times with no frames

    def delivers(self, time: float) -> bool:
        return not any(start <= time < end for start, end in self.dropouts)


@dataclass(frozen=True)
class Laser:
    """It sweeps a whole circle from the vehicle's position, at the rate of the `Perception`."""

    beams: int = 720
    range: float = 12.0  # m
    noise: float = 0.01  # m, of each range


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    duration: float
    start: tuple[float, float, float, float, float, float]
    route: Floats
    obstacles: tuple[Obstacle, ...] = ()
    walls: tuple[tuple[float, ...], ...] = ()  # x and y of each end
    perception: Perception = Perception()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    description: str = ""
    mismatch: Mismatch = field(default_factory=Mismatch)
    laser: Laser | None = None  # With one, the vehicle has its scans alone: no tracks, and no map.

    def config(
        self, path: StrPath | None = None, overrides: Mapping[str, Any] | None = None
    ) -> Config:
        """The scenario's own parameters, then those of the file at `path`, then `overrides`."""
        load_config(path)
        from_file = {} if path is None else own_parameters(read_parameters(path))
        return load_config(None, {**self.parameters, **from_file, **flatten(overrides or {})})

    def grid(self) -> Grid | None:
        """The walls as an occupancy grid that holds them, the start and the route."""
        if not self.walls or self.laser:
            return None
        points = np.vstack([np.reshape(self.walls, (-1, 2)), self.route, self.start[:2]])
        border = 2 + 0.2 * np.ptp(points, axis=0).max()
        low, extent = points.min(axis=0) - border, np.ptp(points, axis=0) + 2 * border
        resolution = max(0.05, round(float(extent.max()) / 1500, 2))
        x, y = (low[n] + resolution * (np.arange(extent[n] / resolution) + 0.5) for n in (0, 1))
        cells = np.zeros((len(y), len(x)), dtype=np.int8)
        for x0, y0, x1, y1 in self.walls:
            dx, dy, px, py = x1 - x0, y1 - y0, x[None] - x0, y[:, None] - y0
            along = np.clip((px * dx + py * dy) / (dx * dx + dy * dy + 1e-12), 0, 1)
            cells[
                np.hypot(px - along * dx, py - along * dy) <= (WALL_THICKNESS + resolution) / 2
            ] = 100
        return cells, resolution, (float(low[0]), float(low[1]), 0.0)


def own_parameters(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name.split(".")[0] in vars(Config())}


def steady_path(position: tuple[float, float], velocity: tuple[float, float]) -> Floats:
    """Waypoints for a constant velocity, from long before any scenario to long after it."""
    return np.array([[t, *np.add(position, np.multiply(velocity, t))] for t in (-100.0, 0.0, 2e5)])
