"""The marks that tracked obstacles leave in a costmap, which are not walls as well."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.control.world.grids import FREE, Grid, Shift, shifted
from csrc_mpc_ros.obstacles.types import Predictions

_AHEAD = 0.2  # A mark may stem from this many seconds after the last prediction.
_SLACK = 0.15  # m by which a mark may lie outside its obstacle


def _outlines(recent: Sequence[Predictions]) -> Iterator[tuple[complex, float, complex, float]]:
    """Each is a box with rounded corners: its middle, yaw, half length + i half width, radius."""
    for seen, lead in (*((seen, 0.0) for seen in recent), *((s, _AHEAD) for s in recent[-1:])):
        if not len(leads := seen.lead_times):
            continue
        paths = seen.positions[:, :2] @ (1, 1j)
        share = (lead - leads[0]) / (leads[1] - leads[0]) if len(leads) > 1 else 0.0
        for row, place in enumerate(paths[:, 0] + (paths[:, -1] - paths[:, 0]) * share):
            if seen.sizes is None or seen.yaws is None or np.isnan(seen.sizes[row]).any():
                yield place, 0.0, 0j, seen.radii[row]
            else:
                yield place, seen.yaws[row, 0], complex(*seen.sizes[row]) / 2, 0.0


def _span(middle: float, reach: float, size: int) -> NDArray[Any]:
    return np.arange(max(math.floor(middle - reach), 0), min(math.ceil(middle + reach), size))


def _covered(grid: Grid, recent: Sequence[Predictions], shift: Shift) -> NDArray[np.bool_]:
    height, width = grid.cells.shape
    covered = np.zeros((height, width), bool)
    for place, yaw, half, radius in _outlines(recent):
        place, radius = shifted(place, shift), radius + _SLACK + grid.resolution
        at, reach = grid.in_cells(place), (abs(half) + radius) / grid.resolution
        if not abs(at) + reach + abs(yaw) < 1e12:  # a faulty row, on which the controller brakes
            continue
        rows, columns = _span(at.imag, reach, height), _span(at.real, reach, width)
        if len(rows) and len(columns):
            seen = (grid.centres(rows[:, None], columns) - place) * cmath.exp(
                -1j * (yaw + shift[2])
            )
            ahead, aside = np.abs(seen.real) - half.real, np.abs(seen.imag) - half.imag
            covered[rows[:, None], columns] |= np.hypot(ahead.clip(0), aside.clip(0)) <= radius
    return covered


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
        from scipy.ndimage import label

        solid, wall = self._solid, grid.cells >= threshold
        marks: Any = False
        if solid is not None and recent:
            fresh, cells = wall.copy(), np.nonzero(wall)
            fresh[cells] = solid.values_at(grid.centres(*cells), False) == 0
            if fresh.any() and (fresh & (covered := _covered(grid, recent, shift))).any():
                patches = label(fresh, np.ones((3, 3)))[0]
                marks = fresh & ~np.isin(patches, patches[fresh & ~covered])
                wall &= ~marks
        self._solid = replace(grid, cells=wall)
        return replace(grid, cells=np.where(marks, FREE, grid.cells)) if np.any(marks) else grid
