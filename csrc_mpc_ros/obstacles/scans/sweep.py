"""A scan laid out in the fixed frame: where its beams ended, and what they passed through."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from csrc_mpc_ros.obstacles.scans import rays
from csrc_mpc_ros.obstacles.scans.rays import Mask, Points, Rows
from csrc_mpc_ros.obstacles.scans.scan import Scan
from csrc_mpc_ros.obstacles.types import Floats

_FARTHEST = 1e4  # m: a range beyond this is a driver's code for "no return"
_LONGEST_PAUSE = 0.5  # s between two scans from which the laser's motion is still inferred


class Tolerance(NamedTuple):
    """How far a return may be from where it belongs: `near` (m), plus `share` of its range."""

    near: float
    share: float


@dataclass(frozen=True, eq=False)
class Sweep:
    fan: Floats  # as rays.py describes it
    free: Floats  # for each beam: how far it met nothing; infinite if it had no return
    blind_range: float  # within which the laser cannot measure
    beams: Rows  # for each return, as are `ranges` and `points`
    ranges: Floats
    points: Points

    @classmethod
    def of(cls, scan: Scan, previous: Scan | None) -> "Sweep":
        """The laser is taken to go on moving through the sweep as it has since `previous`."""
        fan, ranges = _fan_of(scan, previous), scan.ranges
        # REP 117 has -inf for something that is too near to measure.
        ranges = np.where(ranges == -math.inf, scan.range_min, ranges)
        farthest = min(scan.range_max, _FARTHEST)
        is_hit = (ranges >= scan.range_min) & (ranges > 0) & (ranges < farthest)
        is_error = (ranges < scan.range_min) & (ranges != 0)
        free = np.where(is_hit, ranges, np.where(is_error, 0.0, math.inf))
        beams, (origin, drift) = np.flatnonzero(is_hit), fan[: rays.FIRST].view(complex)
        ends = ranges[beams] * np.exp(1j * (fan[rays.FIRST] + fan[rays.STEP] * beams))
        return cls(fan, free, scan.range_min, beams, ranges[beams], origin + drift * beams + ends)

    @property
    def stamp(self) -> float:
        return self.fan.item(rays.STAMP)

    @property
    def origin(self) -> complex:
        return complex(self.fan[rays.ORIGIN], self.fan[rays.ORIGIN + 1])

    def only(self, returns: Mask | Rows) -> "Sweep":
        """The beams of the others still show nothing beyond them."""
        parts = self.beams[returns], self.ranges[returns], self.points[returns]
        return Sweep(self.fan, self.free, self.blind_range, *parts)

    def look_at(self, points: Points, tolerance: Tolerance) -> Rows:
        """For each point: `HIDDEN`, `TAKEN`, `SILENT` or `FREE`."""
        verdicts = np.empty(len(points), np.intp)
        rays.look(self.fan, self.free, points, *tolerance, verdicts)
        return verdicts


def _fan_of(scan: Scan, previous: Scan | None) -> Floats:
    (x, y, yaw), sense = scan.pose, -1 if scan.upside_down else 1
    count, step, drift = len(scan.ranges), sense * scan.angle_increment, 0j
    if previous and 0 < (elapsed := scan.stamp - previous.stamp) < _LONGEST_PAUSE:
        share = scan.time_increment / elapsed
        turn = share * math.remainder(yaw - previous.pose[2], math.tau)
        # A sweep cannot outlast the time between scans, nor the vehicle outturn the mirror.
        if abs(share) * count < 2 and abs(turn) < abs(step) / 2:
            step, drift = step + turn, share * (complex(x, y) - complex(*previous.pose[:2]))
    first = yaw + sense * scan.angle_min
    return np.array([x, y, drift.real, drift.imag, first, step, count, scan.stamp])
