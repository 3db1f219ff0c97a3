"""Rectangles, and exact tests of what they touch. A point is a complex number, in metres."""

from typing import NamedTuple

import numpy as np

CELL = 0.05  # m. Every grid has its corner at the origin.


class Rectangle(NamedTuple):
    length: float
    width: float
    ahead: float = 0.0  # from its pose to its middle

    def _local(self, pose, points):
        return (points - complex(*pose[:2])) * np.exp(-1j * pose[2]) - self.ahead

    def distance(self, pose, points):
        """To each point; 0 for one inside."""
        local = self._local(pose, points)
        along, across = abs(local.real) - self.length / 2, abs(local.imag) - self.width / 2
        return np.hypot(along.clip(0), across.clip(0))

    def corners(self, pose):
        signs = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
        local = (signs.real * self.length + 1j * signs.imag * self.width) / 2 + self.ahead
        return complex(*pose[:2]) + local * np.exp(1j * pose[2])

    def overlaps_cells(self, pose, centres):
        """Whether it overlaps any of these square cells: no axis of either separates the two."""
        local, corners = self._local(pose, centres), self.corners(pose)
        reach = CELL / 2 * (abs(np.cos(pose[2])) + abs(np.sin(pose[2])))
        meets = abs(local.real) < self.length / 2 + reach
        meets &= abs(local.imag) < self.width / 2 + reach
        for part in np.real, np.imag:
            meets &= part(centres) > part(corners).min() - CELL / 2
            meets &= part(centres) < part(corners).max() + CELL / 2
        return bool(meets.any())


def cell_centres(rows, columns):
    return CELL * (np.arange(columns) + 0.5 + 1j * (np.arange(rows)[:, None] + 0.5))


def cell_of(x, y):
    """The row and the column."""
    return int(y / CELL), int(x / CELL)
