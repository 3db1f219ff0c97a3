"""A scan laid out in the fixed frame: where its beams ended, and what they passed through."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.obstacles.scans.scan import Scan
from csrc_mpc_ros.obstacles.types import Floats
from csrc_mpc_ros.risk.compiled import compiled

Points = NDArray[np.complex128]
Mask = NDArray[np.bool_]

_TRUSTED = 0.8  # share of `range_max` up to which a beam with no return counts as free
_LONGEST_PAUSE = 0.5  # s between two scans from which the laser's motion is still inferred


class Fan(NamedTuple):
    """Beam n leaves `origin + n * drift` at the angle `first + n * step`."""

    origin: complex
    drift: complex
    first: float
    step: float
    is_circle: bool


class Tolerance(NamedTuple):
    """How far a return may be from where it belongs: `near` (m), plus `share` of its range."""

    near: float
    share: float


@dataclass(frozen=True, eq=False)
class Sweep:
    stamp: float
    fan: Fan
    free: Floats  # for each beam: how far it met nothing
    beams: NDArray[np.intp]  # for each return, as are `ranges` and `points`
    ranges: Floats
    points: Points

    @classmethod
    def of(cls, scan: Scan, previous: Scan | None) -> "Sweep":
        """The laser is taken to go on moving through the sweep as it has since `previous`."""
        fan, ranges = _fan_of(scan, previous), scan.ranges
        is_hit = (ranges >= scan.range_min) & (ranges > 0) & (ranges < scan.range_max)
        is_too_near = (ranges < scan.range_min) & (ranges != 0)
        free = np.where(is_hit, ranges, np.where(is_too_near, 0.0, _TRUSTED * scan.range_max))
        beams = np.flatnonzero(is_hit)
        ends = ranges[beams] * np.exp(1j * (fan.first + fan.step * beams))
        return cls(
            scan.stamp, fan, free, beams, ranges[beams], fan.origin + fan.drift * beams + ends
        )

    def without(self, returns: Mask) -> "Sweep":
        """Their beams still show nothing beyond them."""
        kept = ~returns
        parts = self.beams[kept], self.ranges[kept], self.points[kept]
        return Sweep(self.stamp, self.fan, self.free, *parts)

    def sees_through(self, points: Points, tolerance: Tolerance) -> Mask:
        """Whether all beams round each point went on well beyond it."""
        votes = np.zeros((2, len(points)), np.int64)
        add_votes(*self.fan, self.free, self.free, points, *tolerance, votes)
        seen_through: Mask = votes[0] > 0
        return seen_through


def _fan_of(scan: Scan, previous: Scan | None) -> Fan:
    origin, yaw, sense = complex(*scan.pose[:2]), scan.pose[2], -1 if scan.upside_down else 1
    count, step, drift = len(scan.ranges), sense * scan.angle_increment, 0j
    is_circle = abs(step) * (count + 1.5) > math.tau
    if previous and 0 < (elapsed := scan.stamp - previous.stamp) < _LONGEST_PAUSE:
        share = scan.time_increment / elapsed
        turn = share * math.remainder(yaw - previous.pose[2], math.tau)
        # A sweep cannot outlast the time between scans, nor the vehicle outturn the mirror.
        if abs(share) * count < 2 and abs(turn) < abs(step) / 2:
            step, drift = step + turn, share * (origin - complex(*previous.pose[:2]))
    return Fan(origin, drift, yaw + sense * scan.angle_min, step, is_circle)


@compiled
def add_votes(
    origin: complex,
    drift: complex,
    first: float,
    step: float,
    is_circle: bool,
    free: Floats,
    still: Floats,
    points: Points,
    near: float,
    share: float,
    votes: NDArray[np.int64],
) -> None:
    """Adds to `votes[0]` for a point seen through, and to `votes[1]` for one that `still` hit.

    It starts with the fields of a `Fan`. `free` and `still` have a range for each beam.
    """
    count, middle = len(free), (len(free) - 1) / 2
    to_middle = np.exp(-1j * (first + middle * step))
    for n in range(len(points)):
        ray = (points[n] - origin - middle * drift) * to_middle
        beam = middle + math.atan2(ray.imag, ray.real) / step
        if drift != 0:
            ray = (points[n] - origin - beam * drift) * to_middle
            beam = middle + math.atan2(ray.imag, ray.real) / step
        distance = math.sqrt(ray.real**2 + ray.imag**2)
        slack = near + share * distance
        spread = slack / (max(distance, slack) * abs(step))
        low, high = math.floor(beam - spread), math.ceil(beam + spread)
        is_free, is_hit = is_circle or (low >= 0 and high < count), False
        if not is_circle:
            low, high = max(low, 0), min(high, count - 1)
        for other in range(low, high + 1):
            index = other if 0 <= other < count else other % count
            is_free &= free[index] > distance + slack
            is_hit |= abs(still[index] - distance) <= slack
        votes[0, n] += is_free
        votes[1, n] += is_hit
