"""What is kept of a bag's scans: a few for the reports, and whether their walls stood still."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from csrc_mpc_ros.calibration.viewpoint import Place
from csrc_mpc_ros.obstacles.scans import Scan
from csrc_mpc_ros.obstacles.types import Floats, Observations

SNAPSHOTS, TRAIL = 4, 2.0  # The reports show so many moments, with so many seconds of each track.
_APART = 10.0  # s between two snapshots
_MAPPED_SCANS, _MAPPED_RETURNS = 60, 150  # The map holds up to twice so many scans, thinned.
_SLACK, _SLACK_SHARE = (
    0.1,
    0.02,
)  # A wall may shift by so many metres, plus this share of its range.
_FEWEST_HITS = 0.25  # With a lower share of beams returning, the returns may all be of passers-by.


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The latest scan of each laser, and the tracks at that moment."""

    elapsed: float  # s since the bag's first scan
    returns: Floats  # (points, 2)
    lasers: Floats  # (lasers, 2)
    seen: Observations
    trails: list[Floats]  # for each track: (points, 2)

    @property
    def travel(self) -> float:
        return sum(float(np.hypot(*(trail[-1] - trail[0]))) for trail in self.trails)


@dataclass(eq=False)
class ScanViews:
    """What the reports show of one bag's scans. Its size does not grow with the bag."""

    topic: str
    checks: int = 0  # comparisons of the returns with those of a second before
    slips: int = 0  # those in which most returns had moved
    returns: list[Floats] = field(default_factory=list)  # of evenly spaced scans
    route: list[Place] = field(default_factory=list)  # where the laser was at each of those
    snapshots: list[Snapshot] = field(default_factory=list)  # those with the most motion


def _returns(scan: Scan) -> Floats:
    ranges = np.asarray(scan.ranges)
    beams = np.flatnonzero((ranges > max(scan.range_min, 0)) & (ranges < scan.range_max))
    turn = -1.0 if scan.upside_down else 1.0
    angles = scan.pose[2] + turn * (scan.angle_min + scan.angle_increment * beams)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(scan.pose[:2] + ranges[beams, None] * directions)


class Viewer:
    """Give it each scan, with the tracks after it."""

    def __init__(self, topic: str) -> None:
        self.views, self._count, self._stride = ScanViews(topic), 0, 1
        self._latest: dict[str, Scan] = {}
        self._recent: deque[Observations] = deque()
        self._elapsed = self._looked = 0.0
        self._earlier: Snapshot | None = None

    def restart(self) -> None:
        self._latest.clear()
        self._recent.clear()
        self._earlier = None

    def take(self, scan: Scan, seen: Observations) -> None:
        recent, self._latest[scan.sensor] = self._recent, scan
        self._elapsed += scan.stamp - recent[-1].stamp if recent else 0.0
        recent.append(seen)
        while recent[0].stamp < seen.stamp - TRAIL:
            recent.popleft()
        if self._count % self._stride == 0:
            self._map()
        self._count += 1
        if self._elapsed >= self._looked + TRAIL / 2:
            self._looked = self._elapsed
            self._consider(now := self._snapshot(seen))
            if self._earlier:
                self._compare(self._earlier, now)
            self._earlier = now

    def _compare(self, earlier: Snapshot, now: Snapshot) -> None:
        beams = sum(len(scan.ranges) for scan in self._latest.values())
        if min(len(now.returns), len(earlier.returns)) >= _FEWEST_HITS * beams:
            gaps = KDTree(earlier.returns).query(now.returns)[0]
            ranges = np.hypot(*(now.returns - now.lasers[0]).T)
            self.views.checks += 1
            self.views.slips += bool(np.median(gaps - _SLACK_SHARE * ranges) > _SLACK)

    def _map(self) -> None:
        views, scans = self.views, list(self._latest.values())
        points = np.vstack([_returns(scan) for scan in scans])
        views.returns.append(points[:: len(points) // _MAPPED_RETURNS + 1].copy())
        views.route.append((scans[0].pose[0], scans[0].pose[1]))
        if len(views.route) > 2 * _MAPPED_SCANS:
            views.returns, views.route = views.returns[::2], views.route[::2]
            self._stride *= 2

    def _snapshot(self, seen: Observations) -> Snapshot:
        trails: dict[str, list[Floats]] = {name: [] for name in seen.ids or ()}
        for earlier in self._recent:
            for name, place in zip(earlier.ids or (), earlier.positions, strict=True):
                trails.get(name, []).append(place)
        scans = self._latest.values()
        returns, lasers = np.vstack(list(map(_returns, scans))), [s.pose[:2] for s in scans]
        lines = [np.array(trail) for trail in trails.values()]
        return Snapshot(self._elapsed, returns, np.array(lasers), seen, lines)

    def _consider(self, new: Snapshot) -> None:
        kept: list[Snapshot] = []
        for one in sorted([*self.views.snapshots, new], key=lambda one: -one.travel):
            if all(abs(one.elapsed - other.elapsed) >= _APART for other in kept):
                kept.append(one)
        self.views.snapshots = kept[:SNAPSHOTS]
