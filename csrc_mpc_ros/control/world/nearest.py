"""The exact Euclidean feature transform, by the lower envelope of Felzenszwalb and Huttenlocher.

It is compiled, since it runs for every scan.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.control.problem import Singles
from csrc_mpc_ros.risk.compiled import compiled

_FAR = 1e12  # rows


def nearest_walls(wall: NDArray[np.bool_]) -> Singles:
    """(2, rows, columns): the row and column of the middle of each cell's nearest wall.

    There must be at least one wall.
    """
    nearest = np.empty((2, *wall.shape), np.float32)
    _transform(np.ascontiguousarray(wall), nearest, np.empty((4, wall.shape[1])))
    return nearest


@compiled
def _transform(wall: Any, nearest: Any, scratch: Any) -> None:
    rows, columns = wall.shape
    # First the nearest wall within each column: the last one so far, or else the next one.
    for row in range(rows):
        for column in range(columns):
            before = nearest[0, row - 1, column] if row else -_FAR
            nearest[0, row, column] = row if wall[row, column] else before
    for row in range(rows - 2, -1, -1):
        for column in range(columns):
            after = nearest[0, row + 1, column]
            if abs(after - row) < row - nearest[0, row, column]:
                nearest[0, row, column] = after
    # Along a row, the squared distance to each of those is a parabola. The lowest ones are stacked,
    # each with its wall's row and column, its value at column 0, and the column where it begins.
    its_row, its_column, height, begins = scratch[0], scratch[1], scratch[2], scratch[3]
    for row in range(rows):
        top = -1
        for column in range(columns):
            found = np.float64(nearest[0, row, column])
            if found < 0:
                continue
            value, crossing = (found - row) ** 2 + column * column, -_FAR
            while top >= 0:
                crossing = (value - height[top]) / (2 * (column - its_column[top]))
                if top == 0 or crossing > begins[top]:
                    break
                top -= 1
            top += 1
            its_row[top], its_column[top], height[top], begins[top] = found, column, value, crossing
        lowest = 0
        for column in range(columns):
            while lowest < top and begins[lowest + 1] < column:
                lowest += 1
            nearest[0, row, column] = its_row[lowest] + 0.5
            nearest[1, row, column] = its_column[lowest] + 0.5
