"""The vehicle's own body, as one of its lasers sees it."""

import cmath
import math

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.config.footprint import corners_of
from csrc_mpc_ros.obstacles.scans.rays import Mask, Points
from csrc_mpc_ros.obstacles.scans.scan import Scan
from csrc_mpc_ros.obstacles.scans.sweep import Sweep
from csrc_mpc_ros.obstacles.types import Floats

_SECTORS = 720  # of a full circle
_WELL_INSIDE = 0.04  # m: a wall that the body touches can seem this far inside it.


def vehicle_pose(scan: Scan) -> tuple[complex, complex]:
    """Its position, and its heading as a unit vector. With no mount, they are the laser's."""
    x, y, yaw = scan.mount or (0.0, 0.0, 0.0)
    heading = cmath.exp(1j * (scan.pose[2] - yaw))
    return complex(*scan.pose[:2]) - complex(x, y) * heading, heading


class Body:
    """Give it each scan of one laser."""

    def __init__(self, config: Config) -> None:
        vehicle, self._padding, self._rounding = config.vehicle, config.scan.body_padding, 0.0
        corners = [complex(*corner) for corner in corners_of(vehicle.footprint)]
        if not corners and vehicle.robot_radius:
            corners, self._rounding = [0j], vehicle.robot_radius
        elif not corners:
            x, y = vehicle.length / 2, vehicle.width / 2
            box = complex(x, y), complex(-x, y), complex(-x, -y), complex(x, -y)
            corners = [vehicle.body_offset + corner for corner in box]
        self._corners = np.array(corners)
        self._edges = np.roll(self._corners, -1) - self._corners
        self._reach = np.abs(self._corners).max() + self._rounding + self._padding
        self._has_left = np.zeros(_SECTORS, bool)  # where a beam has ever ended outside the body

    def own_returns(self, scan: Scan, sweep: Sweep) -> Mask:
        """Which of the sweep's returns are the vehicle.

        With no mount, the body's place is a guess, which could hide a wall just ahead. Then only
        those beams count that have never reached beyond it.
        """
        x, y, yaw = scan.mount or (0.0, 0.0, 0.0)
        own: Mask = sweep.ranges <= self._reach + abs(complex(x, y))
        if own.any():
            angles = scan.angle_min + scan.angle_increment * sweep.beams[own]
            turns = np.exp(1j * (yaw + (-angles if scan.upside_down else angles)))
            own[own] = self._gaps(complex(x, y) + sweep.ranges[own] * turns) <= self._padding
        if scan.mount is None:
            angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
            sectors = np.rint(angles * (_SECTORS / math.tau)).astype(np.intp) % _SECTORS
            leaves = sweep.free > 0
            leaves[sweep.beams[own]] = False
            self._has_left[sectors[leaves]] = True
            own &= ~self._has_left[sectors[sweep.beams]]
        return own

    def stands_on(self, scan: Scan, points: Points) -> Mask:
        """Which points of the fixed frame lie well inside the body. With no mount, none do."""
        position, heading = vehicle_pose(scan)
        inside: Mask = (np.abs(points - position) < self._reach) & (scan.mount is not None)
        if inside.any():
            inside[inside] = self._gaps((points[inside] - position) / heading) < -_WELL_INSIDE
        return inside

    def _gaps(self, points: Points) -> Floats:
        """From the outline to points of the vehicle's frame. It is negative inside."""
        offsets, edges = points[:, None] - self._corners, self._edges
        along = (offsets * edges.conj()).real / np.maximum(np.abs(edges) ** 2, 1e-12)
        gaps = np.abs(offsets - along.clip(0, 1) * edges).min(axis=1)
        winding = np.angle((offsets - edges) * offsets.conj()).sum(axis=1)
        return np.where(np.abs(winding) > np.pi, -gaps, gaps) - self._rounding
