"""What one laser saw in the last few seconds, as evidence of what moves."""

import cmath
from typing import NamedTuple

import numpy as np

from csrc_mpc_ros.obstacles.scans import rays
from csrc_mpc_ros.obstacles.scans.rays import Mask, Points, Rows
from csrc_mpc_ros.obstacles.scans.sweep import Sweep, Tolerance
from csrc_mpc_ros.obstacles.types import Floats

POSE_ERROR = Tolerance(0.08, 0.015)  # between two aligned scans that are seconds apart
_SWEEPS, _SPACING = 24, 0.19  # how many sweeps are kept, and the least time (s) between two
_SAMPLES = 120  # returns that are aligned, at most


class Slip(NamedTuple):
    """How the fixed frame has slipped against the world: a point p is now at `turn * p + shift`."""

    turn: complex = 1
    shift: complex = 0

    def then(self, later: "Slip") -> "Slip":
        return Slip(later.turn * self.turn, later.turn * self.shift + later.shift)

    def apply(self, points: Points) -> Points:
        return self.turn * points + self.shift

    def undo(self, point: complex) -> complex:
        return (point - self.shift) / self.turn


class History:
    """A ring of sweeps. Each return remembers its track, which may prove later to be moving."""

    def __init__(self) -> None:
        self._fans = np.zeros((_SWEEPS, rays.FAN_COLUMNS))
        self._free: Floats = np.empty((_SWEEPS, 0))
        self._still: Floats = np.empty((_SWEEPS, 0))  # the ranges of untracked returns
        self._owners: Rows = np.empty((_SWEEPS, 0), np.intp)
        self._newest = -1
        # By beam, for the newest sweep: where it met a wall, or NaN, and the normal there.
        self._ends: Points = np.empty(0, complex)
        self._normals: Points = np.empty(0, complex)

    def add(self, sweep: Sweep, owners: Rows, tracked: Mask, is_wall: Mask) -> None:
        """The `tracked` returns do not become background, so somebody who stops stays a track."""
        if self._newest >= 0 and sweep.stamp - self._fans[self._newest, rays.STAMP] < _SPACING:
            return
        count, still = len(sweep.free), sweep.only(~tracked)
        if (more := count - self._free.shape[1]) > 0:  # Some drivers vary the number of beams.
            wider = (0, 0), (0, more)
            self._free, self._still = np.pad(self._free, wider), np.pad(self._still, wider)
            self._owners = np.pad(self._owners, wider)
        row = self._newest = (self._newest + 1) % _SWEEPS
        self._fans[row], self._free[row, :count] = sweep.fan, sweep.free
        self._still[row], self._still[row, still.beams] = np.inf, still.ranges
        self._owners[row], self._owners[row, sweep.beams] = 0, owners
        walls, normals = sweep.only(is_wall), np.empty(is_wall.sum(), complex)
        rays.find_normals(walls.points, normals)
        self._ends, self._normals = np.full(count, np.nan, complex), np.zeros(count, complex)
        self._ends[walls.beams], self._normals[walls.beams] = walls.points, normals

    def relabel(self, owner: int, is_tracked: bool) -> None:
        """Takes a track's earlier returns out of the background, or puts them back."""
        own = self._owners == owner
        self._still[own] = np.inf if is_tracked else self._free[own]

    def align(self, sweep: Sweep) -> Slip:
        """Moves all sweeps so that their walls lie on the new one's, by point-to-line ICP.

        Odometry drifts by more in a few seconds than a leg is thick. Where no wall is in view,
        the given poses stand.
        """
        if not self._normals.any():
            return Slip()
        pivot, points = sweep.origin, sweep.points[:: len(sweep.points) // _SAMPLES + 1].copy()
        surfaces = self._fans[self._newest], self._ends, self._normals
        pose = rays.fit_to_surfaces(*surfaces, points, pivot, np.empty((3, 4)))
        turn = cmath.exp(-1j * pose[2])
        shift = pivot - turn * (pivot + complex(pose[0], pose[1]))
        origins, drifts = self._fans.view(complex).T[:2]
        origins[:], drifts[:] = turn * origins + shift, turn * drifts
        self._fans[:, rays.FIRST] -= pose[2]
        self._ends = turn * self._ends + shift
        self._normals *= turn
        return Slip(turn, shift)

    def judge(self, stamp: float, points: Points, tolerance: Tolerance = POSE_ERROR) -> Rows:
        """What each place was until lately: `HIDDEN`, `TAKEN`, `SILENT` or `FREE`."""
        verdicts = np.empty(len(points), np.intp)
        tables = self._fans, self._free, self._still
        rays.look_back(*tables, stamp, points, *tolerance, verdicts)
        return verdicts
