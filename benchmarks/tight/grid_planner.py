"""A global planner like NavFn: the cheapest way of a round robot, which has no heading."""

import math

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from tight.shapes import CELL, cell_centres, cell_of

# The 16 shortest steps between cells, as (rows, columns), in the order of their directions.
STEPS = sorted(
    ((dy, dx) for dy in range(-2, 3) for dx in range(-2, 3) if math.gcd(dy, dx) == 1),
    key=lambda step: math.atan2(*step) % math.tau,
)
FREE_COST, NEAR_COST, LETHAL_COST = 50.0, 200.0, 1e6
INFLATION, DECAY = 0.5, 3.0  # m beyond the robot's radius, and 1/m


def neighbours(allowed, step):
    """The flat indices of all pairs of allowed cells that are `step` apart."""
    here = np.argwhere(allowed)
    there = here + step
    both = np.pad(allowed, 2)[tuple(there.T + 2)]
    return tuple(np.ravel_multi_index(cells[both].T, allowed.shape) for cells in (here, there))


def graph_of(edges, size):
    """Each item of `edges` holds arrays of starts, ends and weights."""
    starts, ends, weights = (np.concatenate(column) for column in zip(*edges, strict=True))
    return sparse.csr_matrix((weights, (starts, ends)), shape=(size, size))


class GridPlanner:
    def __init__(self, occupied, radius, goal):
        spare = CELL * ndimage.distance_transform_edt(~occupied).ravel() - radius
        costs = FREE_COST + np.where(spare < INFLATION, NEAR_COST * np.exp(-DECAY * spare), 0.0)
        costs[spare <= 0] = LETHAL_COST
        edges = []
        for step in STEPS[:8]:
            here, there = neighbours(np.ones_like(occupied), step)
            edges.append((here, there, math.hypot(*step) * (costs[here] + costs[there])))
        self._shape, self._centres = occupied.shape, cell_centres(*occupied.shape).ravel()
        _, self._next = csgraph.dijkstra(
            graph_of(edges, occupied.size),
            directed=False,
            indices=self._index(goal),
            return_predecessors=True,
        )

    def path_from(self, pose):
        """Rows of x and y: the centres of the cells from there to the goal."""
        cells, cell = [], self._index(pose)
        while cell >= 0:
            cells.append(cell)
            cell = self._next[cell]
        return np.column_stack([self._centres[cells].real, self._centres[cells].imag])

    def _index(self, pose):
        return np.ravel_multi_index(cell_of(*pose[:2]), self._shape)
