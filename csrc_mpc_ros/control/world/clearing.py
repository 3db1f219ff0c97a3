"""The marks that tracked obstacles leave in a costmap, which are not walls as well."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.control.world.grids import FREE, Grid, Points, Shift, unshifted
from csrc_mpc_ros.obstacles.types import Predictions

_AHEAD = 0.2  # A mark may stem from this many seconds after the last prediction.
_SLACK = 0.15  # m by which a mark may lie outside its obstacle
_PAIRS = 2**16  # of a cell and an outline are compared at a time


def _outlines(seen: Predictions, lead: float) -> Points:
    """Rows of a box with rounded corners: its middle, yaw, half length + i half width, radius."""
    leads, paths = seen.lead_times[:2].tolist(), seen.positions[:, :2].view(complex)[..., 0]
    if not leads:
        return np.empty((0, 4), complex)
    share = (lead - leads[0]) / (leads[1] - leads[0]) if len(leads) > 1 else 0.0
    rows = np.zeros((len(paths), 4), complex)
    rows[:, 0], rows[:, 3] = paths[:, 0] + (paths[:, -1] - paths[:, 0]) * share, seen.radii
    if seen.sizes is not None and seen.yaws is not None:
        sizes = seen.sizes.view(complex)[:, 0]
        if (box := ~np.isnan(sizes)).any():
            rows[box, 1], rows[box, 2], rows[box, 3] = seen.yaws[box, 0], sizes[box] / 2, 0
    return rows[np.abs(rows).sum(axis=1) < 1e12]  # The controller brakes on a faulty row.


# Each message serves for many grids. Its outlines are kept for as long as it is.
_KNOWN: WeakKeyDictionary[Predictions, Points] = WeakKeyDictionary()


def _covered(points: Points, recent: Sequence[Predictions], slack: float) -> NDArray[np.bool_]:
    """Which points, in the predictions' frame, lie within `slack` (m) of an outline."""
    covered = np.zeros(len(points), bool)
    with np.errstate(all="ignore"):
        _KNOWN.update({seen: _outlines(seen, 0.0) for seen in recent if seen not in _KNOWN})
        sound = np.concatenate([*map(_KNOWN.__getitem__, recent), _outlines(recent[-1], _AHEAD)])
    if not len(sound):
        return covered
    places, yaws, halves, radii = sound.T
    reach, turns = np.abs(halves) + radii.real + slack, np.exp(-1j * yaws)
    step = max(_PAIRS // len(sound), 1)
    for start in range(0, len(points), step):
        offsets = points[start : start + step, None] - places
        point, outline = np.nonzero(offsets.real**2 + offsets.imag**2 <= reach**2)
        seen, half = offsets[point, outline] * turns[outline], halves[outline]
        ahead, aside = np.abs(seen.real) - half.real, np.abs(seen.imag) - half.imag
        gaps = np.hypot(np.maximum(ahead, 0), np.maximum(aside, 0))
        covered[start + point[gaps <= radii.real[outline] + slack]] = True
    return covered


def _patches(cells: NDArray[np.intp], width: int) -> NDArray[Any]:
    """For each of these flat indices, a number that it shares with the cells that it touches."""
    from scipy.ndimage import label

    rows, columns = np.divmod(cells, width)
    at = rows - rows.min(), columns - columns.min()
    mask = np.zeros((at[0].max() + 1, at[1].max() + 1), bool)
    mask[at] = True
    return np.asarray(label(mask, np.ones((3, 3)))[0][at])


class Clearing:
    """Give it each grid of one source in turn.

    A patch of cells is an obstacle's mark if it appeared wholly under that obstacle. So a wall or a
    post that was there before stays, however near somebody passes.
    """

    def __init__(self) -> None:
        self._solid: Grid | None = None  # the walls of the last grid

    def erased(
        self, grid: Grid, threshold: int, recent: Sequence[Predictions], shift: Shift
    ) -> Grid:
        """`shift` is the predictions' frame in the grid's."""
        solid, wall = self._solid, grid.cells >= threshold
        self._solid = replace(grid, cells=wall)
        if solid is None or not recent:
            return grid
        walls = np.flatnonzero(wall)
        points = grid.centres(*np.divmod(walls, wall.shape[1]))
        is_fresh = solid.values_at(points, False) == 0
        if not is_fresh.any():
            return grid
        covered = _covered(unshifted(points[is_fresh], shift), recent, _SLACK + grid.resolution)
        if not covered.any():
            return grid
        patches = _patches(fresh := walls[is_fresh], wall.shape[1])
        is_uncovered = np.bincount(patches, ~covered) > 0
        if not len(marks := fresh[~is_uncovered[patches]]):
            return grid
        cells = grid.cells.copy()
        wall.flat[marks], cells.flat[marks] = False, FREE
        return replace(grid, cells=cells)
