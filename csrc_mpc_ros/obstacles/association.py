"""Pairs two sets of points."""

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.obstacles.types import Floats

Mask = NDArray[np.bool_]


def distances(first: Floats, second: Floats) -> Floats:
    return np.hypot(first[:, None, 0] - second[:, 0], first[:, None, 1] - second[:, 1])


def assign(costs: Floats, allowed: Mask, miss: float) -> list[tuple[int, int]]:
    """The cheapest pairs of rows and columns, where leaving a pair unmade costs `miss`."""
    from scipy.optimize import linear_sum_assignment  # here: most streams never need SciPy

    rows, columns = linear_sum_assignment(np.where(allowed, np.minimum(costs, miss), miss))
    return [(r, c) for r, c in zip(rows.tolist(), columns.tolist(), strict=True) if allowed[r, c]]
