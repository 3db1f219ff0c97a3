"""A scan laid out in the fixed frame: where its beams ended, and what they passed through."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from csrc_mpc_ros.obstacles.scans import rays
from csrc_mpc_ros.obstacles.scans.rays import Mask, Points, Rows
from csrc_mpc_ros.obstacles.scans.scan import Scan
from csrc_mpc_ros.obstacles.types import Floats
from csrc_mpc_ros.risk.compiled import compiled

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
        fan, count = _fan_of(scan, previous), len(scan.ranges)
        free, beams, points = np.empty(count), np.empty(count, np.intp), np.empty(count, complex)
        limits = scan.range_min, min(scan.range_max, _FARTHEST)
        hits = _lay_out(fan, scan.ranges, *limits, free, beams, points)
        return cls(fan, free, scan.range_min, beams[:hits], free[beams[:hits]], points[:hits])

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


@compiled
def _lay_out(
    fan: Floats, ranges: Floats, least: float, most: float, free: Floats, beams: Rows, ends: Points
) -> int:
    """Fills the last three as a `Sweep` has them, and gives the number of returns."""
    origin = complex(fan[rays.ORIGIN], fan[rays.ORIGIN + 1])
    hits, drift = 0, complex(fan[rays.DRIFT], fan[rays.DRIFT + 1])
    for beam in range(len(ranges)):
        # REP 117 has -inf for something that is too near to measure.
        reach = least if ranges[beam] == -math.inf else ranges[beam]
        if least <= reach < most and reach > 0:
            angle = fan[rays.FIRST] + fan[rays.STEP] * beam
            ends[hits] = origin + drift * beam + reach * complex(math.cos(angle), math.sin(angle))
            free[beam], beams[hits], hits = reach, beam, hits + 1
        else:
            free[beam] = 0.0 if reach < least and reach != 0 else math.inf
    return hits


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
