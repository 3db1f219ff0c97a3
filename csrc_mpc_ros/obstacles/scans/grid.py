"""The rolling grid of all returns that belong to no track."""

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.config.scan import ScanConfig
from csrc_mpc_ros.obstacles.scans.sweep import Points, Sweep, Tolerance

Window = tuple[NDArray[np.int8], float, tuple[float, float, float]]

_OCCUPIED = 100
_CLEARING = Tolerance(0.02, 0.005)


class RollingGrid:
    """It keeps the latest return in each cell, until a laser sees through that very point.

    Clearing whole cells along each beam would wear away table legs, and walls seen at a slant.
    """

    def __init__(self, settings: ScanConfig) -> None:
        self._resolution = settings.resolution
        self._side = round(settings.grid_size / settings.resolution)
        self._corner = 0j  # in cells
        self._points: Points = np.empty(0, complex)

    def update(self, sweep: Sweep, returns: Points, centre: complex) -> None:
        corner = centre / self._resolution - self._side / 2 * (1 + 1j)
        self._corner = complex(round(corner.real), round(corner.imag))
        points = np.concatenate(
            [returns, self._points[~sweep.sees_through(self._points, _CLEARING)]]
        )
        rows, columns = self._cells_of(points)
        inside = (np.minimum(rows, columns) >= 0) & (np.maximum(rows, columns) < self._side)
        _, latest = np.unique((rows * self._side + columns)[inside], return_index=True)
        self._points = points[inside][latest]

    def window(self) -> Window:
        cells, corner = np.zeros((self._side, self._side), np.int8), self._corner * self._resolution
        cells[self._cells_of(self._points)] = _OCCUPIED
        return cells, self._resolution, (corner.real, corner.imag, 0.0)

    def _cells_of(self, points: Points) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        places = points / self._resolution - self._corner
        return np.floor(places.imag).astype(np.intp), np.floor(places.real).astype(np.intp)
