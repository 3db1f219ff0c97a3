"""Tracks a bag's scans, and keeps a few of them for the reports."""

from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from csrc_mpc_ros.bags.decoding import Decoder
from csrc_mpc_ros.bags.frames import RecordedFrames
from csrc_mpc_ros.bags.scans import ScanTopics
from csrc_mpc_ros.calibration.viewpoint import UNKNOWN, Place
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.messages.scans import ScanPlacer, sighting_of
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.obstacles.scans import Scan, ScanTracker
from csrc_mpc_ros.obstacles.types import Floats, Observations

SNAPSHOTS, TRAIL = 4, 2.0  # The reports show so many moments, with so many seconds of each track.
_APART = 10.0  # s between two snapshots
_MAPPED_SCANS, _MAPPED_RETURNS = 60, 150  # The map holds up to twice so many scans, thinned.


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


class _Viewer:
    def __init__(self) -> None:
        self.views, self._count, self._stride = ScanViews(), 0, 1
        self._latest: dict[str, Scan] = {}
        self._recent: deque[Observations] = deque()
        self._elapsed = self._looked = 0.0

    def restart(self) -> None:
        self._latest.clear()
        self._recent.clear()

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
            self._consider(self._snapshot(seen))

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


class RecordedScans:
    """Give it the vehicle's odometry a little ahead of the scans, and those in order."""

    def __init__(self, topic: ScanTopics, config: Config, frames: RecordedFrames) -> None:
        self.topic, self._config, self._frames = topic, config, frames
        self._placer = ScanPlacer(config, frames.tree, guesses_mounts=True)
        self._placer.frame = self._placer.frame or topic.standing or None
        self._odometry = Decoder(topic.vehicle) if topic.vehicle else None
        self._tracker, self._viewer = ScanTracker(config), _Viewer()
        self.sensor = UNKNOWN  # where the latest scan was made

    @property
    def views(self) -> ScanViews:
        return self._viewer.views

    def locate(self, data: bytes) -> None:
        if self._odometry:
            self._placer.locate(self._odometry.message(data))

    def restart(self) -> None:
        self._tracker = ScanTracker(self._config)
        self._viewer.restart()

    def track(self, topic: str, scan: Scan) -> Sighting:
        """All the tracks, in the fixed frame that the bag's other topics have too."""
        placer, others = self._placer, self._frames.placer
        placer.frame = placer.frame or others.frame
        scan = replace(self._frames.place_scan(placer, scan), sensor=topic)
        others.frame, self.sensor = placer.frame, (scan.pose[0], scan.pose[1])
        seen = self._tracker.track(scan)
        self._viewer.take(scan, seen)
        return others.screen.obstacles(sighting_of(seen, placer.frame or ""))

    def assumptions(self) -> list[str]:
        """What the bag did not say, and was taken for granted."""
        lines = [
            f"No transform gives the mount of the laser '{laser}', so it is taken to be at the "
            f"origin of '{body}', facing forwards. If it is not, walls will seem to move: record "
            "/tf and /tf_static."
            for laser, body in self._placer.guessed.items()
        ]
        if self.topic.standing:
            lines.append(
                "There is no odometry and no transform to a fixed frame, so the laser is taken to "
                "stand still. If it moved, record /tf and /tf_static too."
            )
        return lines
