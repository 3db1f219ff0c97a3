"""The scan tracker: each return ends up in a track or in the grid."""

import math
from dataclasses import dataclass, field

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.matcher import Matcher
from csrc_mpc_ros.obstacles.scans.body import Body, vehicle_pose
from csrc_mpc_ros.obstacles.scans.grid import RollingGrid, Window
from csrc_mpc_ros.obstacles.scans.grouping import Detection, grouped
from csrc_mpc_ros.obstacles.scans.history import POSE_ERROR, History
from csrc_mpc_ros.obstacles.scans.scan import Scan
from csrc_mpc_ros.obstacles.scans.segments import segments_of
from csrc_mpc_ros.obstacles.scans.sweep import Mask, Sweep
from csrc_mpc_ros.obstacles.scans.track import Track
from csrc_mpc_ros.obstacles.types import Observations

_NOISE = 0.08  # m: the spread of a detection's centre
_LATEST = 0.5  # s by which a scan may trail another laser's; any more is a clock that was reset
_INSTANT = 1e-4  # s that the matcher is told lie between two scans with one stamp
_PERSON = "pedestrian"


@dataclass
class _Laser:
    body: Body
    history: History = field(default_factory=History)
    latest: Scan | None = None


class ScanTracker:
    """Finds what moves in laser scans, with no map. Give it each scan in order, of all lasers."""

    def __init__(self, config: Config) -> None:
        self._config, self._settings = config, config.scan
        self._matcher = Matcher(config, max_gap=1.0, noise=_NOISE)
        self._lasers: dict[tuple[str, int], _Laser] = {}
        self._tracks: dict[str, Track] = {}
        self._grid = RollingGrid(config.scan)
        self._stamp = self._clock = -math.inf

    def track(self, scan: Scan) -> Observations:
        """All tracks, also those that only another laser sees."""
        if not isinstance(scan, Scan):
            raise InputError(f"track got a {type(scan).__name__}. Give it a Scan.")
        self._stamp = max(self._stamp, scan.stamp)
        self._clock = max(self._clock + _INSTANT, scan.stamp)
        key = scan.sensor, len(scan.ranges)
        if key not in self._lasers:
            self._lasers[key] = _Laser(Body(self._config, len(scan.ranges)))
        laser = self._lasers[key]
        sweep, laser.latest = Sweep.of(scan, laser.latest), scan
        sweep = sweep.without(laser.body.own_returns(scan, sweep))
        segments = segments_of(
            sweep, *laser.history.judge(sweep.stamp, sweep.points), self._settings
        )
        live = self._matcher.tracks(self._clock)
        rows = [n for n, name in enumerate(live.ids) if self._tracks[name].is_moving]
        shown = [self._tracks[live.ids[n]] for n in rows]
        radii = np.array([0.0 if t.is_person else t.reach + 0.1 for t in shown])
        detections = grouped(segments, sweep.points, live.positions[rows] @ (1, 1j), radii)
        tracked = self._follow(detections, sweep, scan.sensor)
        laser.history.add(sweep, tracked)
        self._grid.update(sweep, sweep.points[~tracked], vehicle_pose(scan)[0])
        return self._observations()

    def grid(self) -> Window:
        """Cells, resolution and origin of all other returns, as `Controller.set_map` takes them."""
        if not self._lasers:
            raise InputError("There is no grid before the first scan. Call track first.")
        return self._grid.window()

    def _follow(self, detections: list[Detection], sweep: Sweep, sensor: str) -> Mask:
        places = [(d.centre.real, d.centre.imag) for d in detections]
        names = self._matcher.ids(Observations(self._clock, places, None, [_PERSON] * len(places)))
        for name, d in zip(names, detections, strict=True):
            if name not in self._tracks:
                first = d.parts[0].returns
                self._tracks[name] = Track(d.centre, sweep.points[first[len(first) // 2]])
        tracks = [self._tracks[name] for name in names]
        left = sweep.sees_through(np.array([t.first_return for t in tracks], complex), POSE_ERROR)
        tracked = np.zeros(len(sweep.points), bool)
        for track, detection, has_left in zip(tracks, detections, left.tolist(), strict=True):
            track.take(detection, sweep.points, has_left, self._settings.min_travel)
            track.sensor, track.stamp = sensor, sweep.stamp
            if track.is_moving:
                tracked[detection.returns] = True
        return tracked

    def _observations(self) -> Observations:
        live = self._matcher.tracks(self._clock)
        self._tracks = {name: self._tracks[name] for name in live.ids}
        rows = [n for n, track in enumerate(self._tracks.values()) if track.is_moving]
        names = [live.ids[n] for n in rows]
        tracks = [self._tracks[name] for name in names]
        latest = {key[0]: laser.latest.stamp for key, laser in self._lasers.items() if laser.latest}
        person = self._config.obstacles.radius_of(_PERSON)
        return Observations(
            self._stamp,
            live.positions[rows],
            names,
            [_PERSON if track.is_person else "" for track in tracks],
            [(2 * (person if t.is_person else t.reach), math.nan) for t in tracks],
            np.zeros(len(rows)),
            live.velocities[rows],
            [track.stamp < latest[track.sensor] for track in tracks],
        )
