"""Occupancy grids: their geometry, and one grid laid over another.

Points are complex numbers, x + iy, in the grid's frame.
"""

import cmath
import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from csrc_mpc_ros.errors import InputError

MAX_CELLS = 2**26
FREE, LETHAL, UNKNOWN = 0, 100, -1

Points = NDArray[np.complex128]
Shift = tuple[float, float, float]  # x, y and yaw of one frame in another
SAME_FRAME: Shift = 0.0, 0.0, 0.0


def shifted(points: Any, shift: Shift) -> Any:
    return points * cmath.exp(1j * shift[2]) + complex(shift[0], shift[1])


def unshifted(points: Any, shift: Shift) -> Any:
    return (points - complex(shift[0], shift[1])) * cmath.exp(-1j * shift[2])


@dataclass(frozen=True, eq=False)
class Grid:
    """`cells[row, column]` is as in nav_msgs/OccupancyGrid: 0 to 100, or negative for unknown."""

    cells: NDArray[Any]
    resolution: float
    origin: Shift

    @classmethod
    def checked(
        cls, cells: ArrayLike, resolution: float, origin: ArrayLike, copy: bool = True
    ) -> "Grid":
        grid, corner = np.array(cells) if copy else np.asarray(cells), np.array(origin, dtype=float)
        if grid.ndim != 2 or not 0 < grid.size <= MAX_CELLS:
            raise InputError(
                f"The map has shape {grid.shape}. Give 1 to {MAX_CELLS} cells, in rows."
            )
        if corner.shape != (3,) or not np.isfinite(corner).all() or not 1e-3 <= resolution < 1e3:
            raise InputError(
                f"The map has origin {corner.tolist()} and resolution {resolution}. Give a finite "
                "x, y and yaw, and a cell size of at least 1 mm."
            )
        x, y, yaw = corner.tolist()
        return cls(grid, float(resolution), (x, y, yaw))

    def in_cells(self, points: Any) -> Any:
        """As column + i row, with fractions."""
        return unshifted(points, self.origin) / self.resolution

    def centres(self, rows: Any, columns: Any) -> Points:
        return shifted((columns + 0.5 + 1j * (rows + 0.5)) * self.resolution, self.origin)

    def index_of(self, points: Points) -> tuple[tuple[Any, Any], NDArray[np.bool_]]:
        """The row and column of those points that are in the grid, and which they are."""
        at, (rows, columns) = self.in_cells(points), self.cells.shape
        inside = (at.real >= 0) & (at.real < columns) & (at.imag >= 0) & (at.imag < rows)
        return (at.imag[inside].astype(int), at.real[inside].astype(int)), inside

    def values_at(self, points: Points, outside: int) -> NDArray[Any]:
        values = np.full(points.shape, outside, np.result_type(self.cells, np.int8))
        index, inside = self.index_of(points)
        values[inside] = self.cells[index]
        return values

    def excerpt(self, middle: complex, reach: float) -> "Grid":
        """The cells within `reach` (m) of a point, along each axis. There is at least one."""
        at, cells = self.in_cells(middle), reach / self.resolution
        rows, columns = self.cells.shape
        left, right = np.clip([at.real - cells, at.real + cells], 0, columns - 1).astype(int)
        bottom, top = np.clip([at.imag - cells, at.imag + cells], 0, rows - 1).astype(int)
        corner = shifted(complex(left, bottom) * self.resolution, self.origin)
        origin = corner.real, corner.imag, self.origin[2]
        return Grid(self.cells[bottom : top + 1, left : right + 1], self.resolution, origin)

    def to_edge(self, point: complex) -> float:
        """The distance (m) to the nearest edge; negative outside."""
        at, (rows, columns) = self.in_cells(point), self.cells.shape
        return float(min(at.real, columns - at.real, at.imag, rows - at.imag)) * self.resolution


def padded(cells: NDArray[Any], width: int, value: int) -> NDArray[Any]:
    """As `np.pad`, which takes several times as long."""
    rows, columns = cells.shape
    wide = np.full((rows + 2 * width, columns + 2 * width), value, np.result_type(cells))
    wide[width : width + rows, width : width + columns] = cells
    return wide


def _resampled(source: Grid, onto: Grid, shift: Shift) -> NDArray[Any]:
    """The source's values at the centres of `onto`, whose frame lies at `shift` in the source's."""
    first = source.in_cells(shifted(onto.centres(0, 0), shift))
    turn = cmath.exp(1j * (onto.origin[2] + shift[2] - source.origin[2]))
    step = turn * onto.resolution / source.resolution
    index, outside = _lattice(complex(first), step, onto.cells.shape, source.cells.shape)
    return np.where(outside, np.int8(UNKNOWN), source.cells.take(index))


@lru_cache(maxsize=1)  # Several scans come before a window moves.
def _lattice(
    first: complex, step: complex, shape: tuple[int, ...], within: tuple[int, ...]
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """The flat index of each point of a lattice in a grid of shape `within`, and which miss it."""
    starts, along = first + 1j * step * np.arange(shape[0]), step * np.arange(shape[1])
    x, y = starts.real[:, None] + along.real, starts.imag[:, None] + along.imag
    outside = ~((x >= 0) & (x < within[1]) & (y >= 0) & (y < within[0]))
    x[outside] = y[outside] = 0
    return y.astype(np.intp) * within[1] + x.astype(np.intp), outside


def overlaid(window: Grid, beyond: Grid, shift: Shift, border: float) -> Grid:
    """`window`, widened by `border` (m) all round. What it does not know comes from `beyond`.

    `shift` is the window's frame in the other grid's.
    """
    extra = math.ceil(border / window.resolution)
    corner = shifted(-extra * window.resolution * (1 + 1j), window.origin)
    cells = padded(window.cells, extra, UNKNOWN)
    wide = Grid(cells, window.resolution, (corner.real, corner.imag, window.origin[2]))
    others = _resampled(beyond, wide, shift)
    if beyond.resolution < window.resolution:  # a thin wall may lie between two centres
        walls = beyond.centres(*np.nonzero(beyond.cells >= LETHAL))
        others[wide.index_of(unshifted(walls, shift))[0]] = LETHAL
    return replace(wide, cells=np.where(cells >= 0, cells, others))
