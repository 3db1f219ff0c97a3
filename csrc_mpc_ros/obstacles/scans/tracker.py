"""The scan tracker: each return ends up in a track or in the grid."""

import math
from functools import partial
from itertools import count

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.association import assign
from csrc_mpc_ros.obstacles.matcher import Matcher
from csrc_mpc_ros.obstacles.scans.body import vehicle_pose
from csrc_mpc_ros.obstacles.scans.grid import RollingGrid, Window
from csrc_mpc_ros.obstacles.scans.grouping import Detection, grouped
from csrc_mpc_ros.obstacles.scans.history import POSE_ERROR, Slip
from csrc_mpc_ros.obstacles.scans.laser import Laser
from csrc_mpc_ros.obstacles.scans.rays import Mask, Rows
from csrc_mpc_ros.obstacles.scans.scan import Scan
from csrc_mpc_ros.obstacles.scans.sweep import Sweep
from csrc_mpc_ros.obstacles.scans.track import Motion, Track
from csrc_mpc_ros.obstacles.types import Observations

_NOISE = 0.08  # m: the spread of a detection's centre
_RETURN_TIME = 0.5  # s for which a lost track keeps its id, after it has last been reported
_LATEST = 1.0  # s by which a scan may trail the others; any more is a clock that was reset
_SILENCE = 5.0  # s after which what a laser saw is forgotten
_INSTANT = 2e-4  # s that the matcher is told lie between two scans with one stamp
_PERSON = "pedestrian"


class ScanTracker:
    """Finds what moves in laser scans, with no map. Give it each scan in order, of all lasers."""

    _slip: Slip  # since the start, from the frame in which the walls stand still
    _unsettled: tuple[Laser, Sweep, Rows, Mask] | None  # the last scan, until it is filed

    def __init__(self, config: Config) -> None:
        self._config, self._settings, self._numbers = config, config.scan, count(1)
        self._restart()
        self._compile()
        self._restart()

    def track(self, scan: Scan) -> Observations:
        """All tracks, also those that only another laser sees."""
        if not isinstance(scan, Scan):
            raise InputError(f"track got a {type(scan).__name__}. Give it a Scan.")
        self._settle()
        laser = self._advance(scan)
        sweep, segments, slip = laser.read(scan)
        if laser is next(iter(self._lasers.values())):  # All lasers see the same slip.
            self._slip = self._slip.then(slip)
        expected = [t.expected(scan.stamp) for t in self._tracks.values() if t.is_reported]
        detections = grouped(segments, expected)
        for pair in (one for one in detections if one.is_standing_pair and one.is_background):
            # The end of a wall looks like a leg from in front, but the grid has seen its side.
            if self._grid.adjoins([part.centre for part in pair.parts]):
                pair.clearance = 0.0
        laser.inspect(sweep, detections)
        tracks = self._match(detections, scan)
        self._unsettled = laser, sweep, *self._update(tracks, detections, sweep)
        return self._observations()

    def grid(self) -> Window:
        """Cells, resolution and origin of all other returns, as `Controller.set_map` takes them."""
        if not self._lasers:
            raise InputError("There is no grid before the first scan. Call track first.")
        self._settle()
        return self._grid.window()

    def _settle(self) -> None:
        """Files the last scan's returns. That is put off, since its tracks are the more urgent."""
        if self._unsettled is None:
            return
        (laser, sweep, owners, tracked), self._unsettled = self._unsettled, None
        laser.remember(sweep, owners, tracked)
        latest, scan = [one.untracked for one in self._lasers.values()], laser.latest
        self._grid.update(sweep, latest, vehicle_pose(scan)[0], partial(laser.body.stands_on, scan))

    def _restart(self) -> None:
        max_gap = self._settings.coast_time + _RETURN_TIME
        self._matcher = Matcher(self._config, max_gap=max_gap, noise=_NOISE)
        self._lasers: dict[str, Laser] = {}
        self._tracks: dict[str, Track] = {}  # by the matcher's name
        self._grid = RollingGrid(self._settings)
        self._slip = Slip()
        self._unsettled = None
        self._stamp = self._clock = -math.inf

    def _compile(self) -> None:
        """Tracks a post in a round room, so that no real scan waits for the compiler."""
        ranges = np.where(np.arange(360) < 5, 3.0, 5.0)
        for stamp in (0.0, 0.1):
            self.track(Scan(stamp, (0, 0, 0), 0.0, math.tau / 360, ranges, 0.0, 10.0))
        self._settle()
        assign(np.zeros((1, 1)), np.ones((1, 1), bool), 1.0)  # It imports SciPy at its first call.
        self._numbers = count(1)

    def _advance(self, scan: Scan) -> Laser:
        """Moves the clock on to the scan, and gives its laser."""
        if scan.stamp < self._stamp - _LATEST:
            self._restart()
        self._stamp = max(self._stamp, scan.stamp)
        self._clock = max(self._clock + _INSTANT, scan.stamp)
        oldest = self._stamp - _SILENCE
        self._lasers = {n: one for n, one in self._lasers.items() if one.latest.stamp >= oldest}
        if scan.sensor not in self._lasers:
            self._lasers[scan.sensor] = Laser(self._config, scan)
        return self._lasers[scan.sensor]

    def _match(self, detections: list[Detection], scan: Scan) -> list[Track]:
        """The track of each detection. Those that the matcher has given up are dropped."""
        # Otherwise the next person in a queue would inherit a footstep that seems never to move.
        oldest = scan.stamp - _RETURN_TIME
        if stale := [n for n, t in self._tracks.items() if t.stamp < oldest and not t.is_reported]:
            self._matcher.forget(stale)
        places = [(one.centre.real, one.centre.imag) for one in detections]
        names = self._matcher.ids(Observations(self._clock, places, None, [_PERSON] * len(places)))
        live = self._matcher.tracks(self._clock)
        velocities = live.velocities[: len(names)].tolist()
        for name, found, velocity in zip(names, detections, velocities, strict=True):
            if name not in self._tracks:
                place = self._slip.undo(found.centre)
                motion = Motion(place, place)
                self._tracks[name] = Track(next(self._numbers), motion, scan.stamp, scan.stamp)
            self._tracks[name].sensor, self._tracks[name].velocity = scan.sensor, complex(*velocity)
        self._tracks = {name: self._tracks[name] for name in live.ids}
        return [self._tracks[name] for name in names]

    def _update(
        self, tracks: list[Track], detections: list[Detection], sweep: Sweep
    ) -> tuple[Rows, Mask]:
        """Gives each return's track by its number, or 0, and whether that track is reported."""
        slip, stamp, earlier = self._slip, sweep.stamp, []
        for track, found in zip(tracks, detections, strict=True):
            ends = [slip.undo(found.parts[0].one), slip.undo(found.parts[-1].other)]
            earlier += track.motion.earlier_ends(stamp, ends)
        verdicts = sweep.look_at(slip.apply(np.array(earlier, complex)), POSE_ERROR).reshape(-1, 2)

        owners, tracked = np.zeros(len(sweep.points), np.intp), np.zeros(len(sweep.points), bool)
        for track, found, seen in zip(tracks, detections, verdicts.tolist(), strict=True):
            was_reported = track.is_reported
            track.take(found, slip.undo(found.centre), seen, stamp, self._settings.min_travel)
            is_reported = track.is_reported
            if track.is_standing:
                track.velocity = 0j
            if is_reported != was_reported and track.born < stamp:
                self._relabel(track)
            for part in found.parts:
                returns = slice(part.first, part.first + part.returns)
                owners[returns], tracked[returns] = track.number, is_reported
        return owners, tracked

    def _relabel(self, track: Track) -> None:
        for laser in self._lasers.values():
            laser.history.relabel(track.number, track.is_reported)
        if track.is_reported:
            self._grid.erase(track.number)

    def _is_coasted(self, track: Track) -> bool:
        """Whether the laser that saw it last has missed it since."""
        laser = self._lasers.get(track.sensor)
        return laser is None or track.stamp < laser.latest.stamp

    def _observations(self) -> Observations:
        tracks, rows = [], []
        person = self._config.obstacles.radius_of(_PERSON)
        for track in (track for track in self._tracks.values() if track.is_reported):
            unseen, is_coasted = self._stamp - track.stamp, self._is_coasted(track)
            # A track that was seen only briefly has no velocity to carry it far.
            limit = min(self._settings.coast_time, track.stamp - track.born)
            if not is_coasted or unseen <= limit:
                place, velocity = track.centre + track.velocity * unseen, track.velocity
                size = 2 * max(track.reach, person if track.is_person else 0.0)
                state = place.real, place.imag, velocity.real, velocity.imag
                rows.append((*state, size, math.nan, 0.0, is_coasted))
                tracks.append(track)
        table = np.array(rows).reshape(-1, 8)
        return Observations(
            self._stamp,
            positions=table[:, :2],
            ids=[str(track.number) for track in tracks],
            classes=[_PERSON if track.is_person else "" for track in tracks],
            velocities=table[:, 2:4],
            sizes=table[:, 4:6],
            yaws=table[:, 6],
            coasted=table[:, 7],
        )
