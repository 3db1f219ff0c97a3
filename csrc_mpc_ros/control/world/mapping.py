"""From grids as they come to the walls in use, and the speed that a rolling window allows."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.scales import planning_range, timing_of
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.feedback import stopping_distance
from csrc_mpc_ros.control.world import grids
from csrc_mpc_ros.control.world.clearing import Clearing
from csrc_mpc_ros.control.world.grids import SAME_FRAME, Grid, Points, Shift, shifted
from csrc_mpc_ros.control.world.inflation import deflated
from csrc_mpc_ros.control.world.walls import Map, read_walls
from csrc_mpc_ros.obstacles.types import Predictions

_CENTRED = 0.3  # of a grid's size, that the vehicle is inside of one that follows it
_LOOK_AHEAD, _WIDEST_BORDER = 3.0, 400  # s and cells, for which a map serves round a window
_RECOVERY, _LEAST_SHARE = 0.1, 0.6  # of the acceleration; and of the speed that is safe just now
# Of a grid with more cells than this, only the part near the vehicle is read. That serves until the
# vehicle has gone this share of the planning range, and is renewed at half of that.
_LARGE, _LEEWAY = 2**19, 0.5


@dataclass(frozen=True)
class Scene:
    """What a grid is read with, in the controller's frame."""

    position: complex
    recent: Sequence[Predictions]


class Source:
    """The grids of one publisher, in turn."""

    def __init__(self) -> None:
        self._clearing, self.last = Clearing(), Grid(np.empty((0, 0)), 1.0, SAME_FRAME)
        self._rolls, self._middle, self._leeway = False, 0j, math.inf

    @property
    def is_excerpt(self) -> bool:
        return self._leeway < math.inf

    def wants_renewal(self, config: Config, position: complex) -> bool:
        """Whether the last grid should be read again, for a vehicle at this place in its frame."""
        if not self.is_excerpt:
            return False
        has_grown = _LEEWAY * planning_range(config) > self._leeway
        return has_grown or abs(position - self._middle) > self._leeway / 2

    def cleaned(self, config: Config, grid: Grid, scene: Scene, shift: Shift) -> Grid:
        """Walls alone. `shift` is the controller's frame in the grid's."""
        return self._cleaned(config, self._near(config, grid, scene, shift), scene, shift)

    def read(self, config: Config, grid: Grid, scene: Scene, shift: Shift = SAME_FRAME) -> Map:
        """A grid rolls if it keeps its size, and has moved so that the vehicle is at its middle."""
        if (self.last.cells.shape, self.last.resolution) != (grid.cells.shape, grid.resolution):
            self._rolls = False
        elif self.last.origin != grid.origin:
            size = min(grid.cells.shape) * grid.resolution
            self._rolls = grid.to_edge(shifted(scene.position, shift)) > _CENTRED * size
        near = self._near(config, grid, scene, shift)
        found = read_walls(config, self._cleaned(config, near, scene, shift), self._rolls)
        # The map keeps its grid as it came, so that other settings can read it.
        return replace(found, grid=near, middle=self._middle, leeway=self._leeway)

    def _near(self, config: Config, grid: Grid, scene: Scene, shift: Shift) -> Grid:
        self.last, self._leeway = grid, math.inf
        if grid.cells.size <= _LARGE:
            return grid
        reach = planning_range(config)
        if (2 * (1 + _LEEWAY) * reach / grid.resolution) ** 2 > grid.cells.size / 2:
            return grid
        middle = shifted(scene.position, shift)
        self._middle, self._leeway = middle if cmath.isfinite(middle) else 0j, _LEEWAY * reach
        return grid.excerpt(self._middle, reach + self._leeway)

    def _cleaned(self, config: Config, grid: Grid, scene: Scene, shift: Shift) -> Grid:
        bare = deflated(config.map, grid)
        return self._clearing.erased(bare, config.map.occupied_threshold, scene.recent, shift)


def windowed(
    config: Config,
    window: Grid,
    beyond: Grid | None,
    shift: Shift,
    route: Points,
    marks: Points | None = None,
) -> Map:
    """A rolling window, with a map round it unless the `route` leads where that knows nothing.

    `shift` is the window's frame in the map's, and the route is in the window's. So are the
    `marks`, at each of which there is a wall too.
    """
    if beyond is not None:
        limits, timing = model_of(config.vehicle).limits, timing_of(config)
        speed = timing.target_speed
        border = speed * _LOOK_AHEAD + stopping_distance(limits, timing, speed, 0.0)
        wide = grids.overlaid(
            window, beyond, shift, min(border, _WIDEST_BORDER * window.resolution)
        )
        if not config.map.unknown_is_wall or np.all(wide.values_at(route, grids.FREE) >= 0):
            window = wide
    if marks is not None:
        window = replace(window, cells=window.cells.copy())
        window.cells[window.index_of(marks)[0]] = grids.LETHAL
    return read_walls(config, window, rolls=True)


class WindowSpeedLimit:
    """The speed from which the vehicle can stop inside a rolling window.

    That rises with each new window. The limit follows it up slowly, so that the speed is steady.
    """

    def __init__(self) -> None:
        self._limit = math.inf

    def speed_limit(self, config: Config, room: float, speed: float, elapsed: float) -> float:
        """`room` is from the centre of mass to the nearest edge. 0 says to brake at once."""
        vehicle, speed_lag = config.vehicle, timing_of(config).speed_lag
        room -= math.hypot(vehicle.length / 2 + abs(vehicle.body_offset), vehicle.width / 2)
        braking = vehicle.max_deceleration
        if speed < 0:
            braking = min(braking, vehicle.max_acceleration)
        lag = braking / (2 * vehicle.max_jerk) + speed_lag / 2
        if abs(speed) * (lag + abs(speed) / (2 * braking)) >= room:
            return 0.0
        lag += speed_lag  # by which the speed follows a limit that falls
        safe = braking * (math.sqrt(lag * lag + 2 * room / braking) - lag)
        rising = self._limit + _RECOVERY * vehicle.max_acceleration * elapsed
        self._limit = min(safe, max(rising, _LEAST_SHARE * safe))
        return self._limit
