"""The marks that tracked obstacles leave in a costmap, which are not walls as well."""

import cmath
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.control.world.grids import FREE, Grid, Points, Shift, unshifted
from csrc_mpc_ros.obstacles.types import Predictions

_AHEAD = 0.2  # A mark may stem from this many seconds after the last prediction.
_SLACK = 0.15  # m by which a mark may lie outside its obstacle
_PAIRS = 2**16  # of a cell and an outline are compared at a time


def _outlines(recent: Sequence[Predictions]) -> Iterator[tuple[complex, float, complex, float]]:
    """Each is a box with rounded corners: its middle, yaw, half length + i half width, radius."""
    for seen, lead in (*((seen, 0.0) for seen in recent), *((s, _AHEAD) for s in recent[-1:])):
        if not len(leads := seen.lead_times[:2].tolist()):
            continue
        share = (lead - leads[0]) / (leads[1] - leads[0]) if len(leads) > 1 else 0.0
        radii = seen.radii.tolist()
        for row, path in enumerate(seen.positions[:, :2].tolist()):
            first = complex(*path[0])
            place = first + (complex(*path[-1]) - first) * share
            if (
                seen.sizes is None
                or seen.yaws is None
                or cmath.isnan(size := complex(*seen.sizes[row].tolist()))
            ):
                yield place, 0.0, 0j, radii[row]
            else:
                yield place, seen.yaws.item(row, 0), size / 2, 0.0


def _covered(points: Points, recent: Sequence[Predictions], slack: float) -> NDArray[np.bool_]:
    """Which points, in the predictions' frame, lie within `slack` (m) of an outline."""
    covered = np.zeros(len(points), bool)
    # A faulty row is left out. The controller brakes on it.
    sound = [one for one in _outlines(recent) if sum(map(abs, one)) < 1e12]
    if not sound:
        return covered
    places, yaws, halves, radii = np.array(sound, complex).T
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
