"""Telling a costmap's inflation from the other costs in it.

Inflation depends on the distance to a wall alone. Keep-out zones are lethal and have none, since
Nav2 applies its filters last. A costly patch is whatever costs more than its distance explains.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.config.control import MapConfig
from csrc_mpc_ros.control.world.grids import FREE, LETHAL, Grid

Mask = NDArray[np.bool_]

_ALIKE = 0.9  # In an inflation, this share of the cells at one distance has one value.
_WIDEST = 100  # cells
_CHEAP_VOTES = 3  # A patch must cover three quarters of the cells at a distance to pass for it.


def _beside(mask: Mask) -> Mask:
    beside = np.zeros_like(mask)
    beside[1:] |= mask[:-1]
    beside[:-1] |= mask[1:]
    beside[:, 1:] |= mask[:, :-1]
    beside[:, :-1] |= mask[:, 1:]
    return beside


def _inflation(cells: NDArray[Any], costly: Mask) -> Mask:
    from scipy.ndimage import distance_transform_edt

    lethal, nothing = cells >= LETHAL, np.zeros_like(costly)
    rim = costly & _beside(lethal)
    if not rim.any():
        return nothing
    inflated_walls = lethal & _beside(rim & (cells == cells[rim].max()))
    squares = np.rint(distance_transform_edt(~inflated_walls) ** 2).astype(np.int64)
    near = (cells >= 0) & ~lethal & (squares <= min(squares[costly].max(), _WIDEST**2))
    rings, values = squares[near], cells[near].astype(np.int64)
    for ring in (1, 4):
        counts = np.bincount(values[rings == ring], minlength=1)
        if counts.max() < _ALIKE * counts.sum():
            return nothing
    # Each value reaches out to the distance that best divides the cells of at least that value
    # from the cheaper ones.
    reach, in_ring = np.zeros(LETHAL, np.int64), np.bincount(rings)
    for value in np.unique(values[costly[near]]):
        at_least = np.bincount(rings[values >= value], minlength=len(in_ring))
        reach[value] = np.cumsum(at_least - _CHEAP_VOTES * (in_ring - at_least)).argmax()
    is_explained = np.zeros_like(costly)
    # Distances that occur only round corners have too few cells to decide, so a cell is added.
    is_explained[near] = rings < (np.sqrt(reach[values]) + 1) ** 2
    return costly & is_explained


def deflated(settings: MapConfig, grid: Grid) -> Grid:
    """Without a costmap's inflation, which the controller already allows for."""
    costly = (grid.cells >= settings.occupied_threshold) & (grid.cells < LETHAL)
    if settings.inflated is False or not costly.any():
        return grid
    inflation = costly if settings.inflated else _inflation(grid.cells, costly)
    return replace(grid, cells=np.where(inflation, FREE, grid.cells))
