"""A laser in place of the map: the controller knows only what `ScanTracker` makes of its scans.

The planner of the path still has the map, as in Nav2.
"""

import math
import time

import numpy as np

from csrc_mpc_ros import Predictor, Scan, ScanTracker
from csrc_mpc_ros.sim.laser import ranges_of
from csrc_mpc_ros.sim.scenario import Laser
from tight.shapes import CELL

EVERY = 2  # cycles from one scan to the next
_LASER, _NO_DISCS = Laser(), np.empty((0, 3))


def edges_of(occupied):
    """The outline of the occupied cells, as rows of two ends."""
    edges = []
    for cells, along, across in (occupied, 1, 1j), (occupied.T, 1j, 1):
        faces = np.diff(np.pad(cells, 1), axis=0)  # between two rows
        lines, places = np.nonzero(np.diff(faces, axis=1))
        edges.append(CELL * (places * along + lines * across).reshape(-1, 2))
    return np.concatenate(edges)


class Scanner:
    """It is mounted at the robot's origin, and tracks in a frame that is not in line with the map.

    Otherwise each wall would lie exactly on a border between two cells of the tracker's grid.
    """

    def __init__(self, config, task):
        self._tracker, self._predictor = ScanTracker(config), Predictor(config)
        self._edges, self._random = edges_of(task.occupied), np.random.default_rng(task.seed)
        self._offset = self._random.uniform(0, CELL, 2)
        self.tracks, self.seconds = [], []  # for each scan: how many, and the CPU time of set_map

    def look(self, now, state, controller):
        """Gives the controller its map, and returns the predictions."""
        ranges = ranges_of(_LASER, state[:3], _NO_DISCS, self._edges, self._random)
        pose, step = (*(state[:2] + self._offset), state[2]), math.tau / _LASER.beams
        scan = Scan(now, pose, -math.pi, step, ranges, 0.05, _LASER.range, mount=(0, 0, 0))
        seen = self._tracker.track(scan)
        seen.positions[:] -= self._offset
        began = time.thread_time()
        cells, resolution, origin = self._tracker.grid()
        controller.set_map(cells, resolution, (*(origin[:2] - self._offset), 0.0))
        self.seconds.append(time.thread_time() - began)
        self.tracks.append(len(seen.positions))
        return self._predictor.predict(seen)
