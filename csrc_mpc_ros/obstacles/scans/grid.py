"""The rolling grid of all returns that belong to no track."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.config.scan import ScanConfig
from csrc_mpc_ros.obstacles.scans.rays import FREE, SILENT, Mask, Points, Rows
from csrc_mpc_ros.obstacles.scans.sweep import Sweep, Tolerance
from csrc_mpc_ros.risk.compiled import compiled

Window = tuple[NDArray[np.int8], float, tuple[float, float, float]]
Returns = tuple[Points, Rows]  # each with the number of its track, or 0

_OCCUPIED = 100
_CLEARING = Tolerance(0.02, 0.005)
_ADJOINING = 0.17, 0.4  # m from the middle of a leg, between which a return is not that leg's


class RollingGrid:
    """It keeps the latest return in each cell, until a laser sees through that very point.

    Clearing whole cells along each beam would wear away table legs, and walls seen at a slant.
    """

    def __init__(self, settings: ScanConfig) -> None:
        self._resolution = settings.resolution
        self._side = round(settings.grid_size / settings.resolution)
        self._corner = 0j  # in cells
        self._points: Points = np.empty(0, complex)
        self._owners: Rows = np.empty(0, np.intp)  # the track of each, which is not yet reported
        self._cells = np.zeros((self._side, self._side), np.int8)

    def update(
        self, sweep: Sweep, latest: list[Returns], centre: complex, under: Callable[[Points], Mask]
    ) -> None:
        """`latest` has each laser's newest returns, which one at another height must not clear.

        `under` tells which points the vehicle now stands on. Whatever was there has gone.
        """
        corner = centre / self._resolution - self._side / 2 * (1 + 1j)
        self._corner = complex(round(corner.real), round(corner.imag))
        # Something too near to measure gives no return, so there only an echo from beyond clears.
        is_near = np.abs(self._points - sweep.origin) <= sweep.blind_range + self._resolution
        stays = sweep.look_at(self._points, _CLEARING) < np.where(is_near, FREE, SILENT)
        stays &= ~under(self._points)
        points = np.concatenate([*(points for points, _ in latest), self._points[stays]])
        owners = np.concatenate([*(owners for _, owners in latest), self._owners[stays]])
        kept = np.empty(len(points), bool)
        self._cells.fill(0)
        _mark(points, self._resolution, self._corner, kept, self._cells)
        self._points, self._owners = points[kept], owners[kept]

    def adjoins(self, legs: list[complex]) -> bool:
        """Whether something fixed goes on from these legs, as a wall does from its end."""
        apart = np.abs(self._points[:, None] - legs).min(axis=1)
        return int(np.count_nonzero((apart > _ADJOINING[0]) & (apart < _ADJOINING[1]))) > 2

    def erase(self, owner: int) -> None:
        """Takes out the returns of a track, from the next update on."""
        kept = self._owners != owner
        self._points, self._owners = self._points[kept], self._owners[kept]

    def window(self) -> Window:
        corner = self._corner * self._resolution
        return self._cells.copy(), self._resolution, (corner.real, corner.imag, 0.0)


@compiled
def _mark(
    points: Points, resolution: float, corner: complex, kept: Mask, cells: NDArray[np.int8]
) -> None:
    """Marks the cells of the points, and keeps only the first point in each."""
    for n in range(len(points)):
        row = math.floor(points[n].imag / resolution - corner.imag)
        column = math.floor(points[n].real / resolution - corner.real)
        is_inside = 0 <= row < len(cells) and 0 <= column < len(cells)
        kept[n] = is_inside and cells[row, column] == 0
        if kept[n]:
            cells[row, column] = _OCCUPIED
