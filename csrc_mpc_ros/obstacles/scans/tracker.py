"""The scan tracker: each return ends up in a track or in the grid."""

import math
from functools import partial
from itertools import count

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.association import assign
from csrc_mpc_ros.obstacles.scans.association import Course, continued
from csrc_mpc_ros.obstacles.scans.body import vehicle_pose
from csrc_mpc_ros.obstacles.scans.grid import RollingGrid, Window
from csrc_mpc_ros.obstacles.scans.grouping import Detection, grouped
from csrc_mpc_ros.obstacles.scans.history import POSE_ERROR, Slip
from csrc_mpc_ros.obstacles.scans.laser import Laser
from csrc_mpc_ros.obstacles.scans.rays import Mask, Rows
from csrc_mpc_ros.obstacles.scans.scan import Scan
from csrc_mpc_ros.obstacles.scans.sweep import Sweep
from csrc_mpc_ros.obstacles.scans.track import Track
from csrc_mpc_ros.obstacles.scans.way import Sighting
from csrc_mpc_ros.obstacles.types import Observations

_RETURN_TIME = 0.5  # s for which a lost track keeps its id, after it has last been reported
_STANDING_RETURN = 1.5  # the same for somebody who stands, whose dark legs show only now and then
_LATEST = 1.0  # s by which a scan may trail the others; any more is a clock that was reset
_SILENCE = 5.0  # s after which what a laser saw is forgotten
_PERSON = "pedestrian"


class ScanTracker:
    """Finds what moves in laser scans, with no map. Give it each scan in order, of all lasers."""

    _slip: Slip  # since the start, from the frame in which the walls stand still
    _unsettled: tuple[Laser, Sweep, Rows, Mask] | None  # the last scan, until it is filed

    def __init__(self, config: Config) -> None:
        self._config, self._settings = config, config.scan
        self._numbers, self._names = count(1), count(1)
        self._restart()
        self._compile()
        self._restart()

    def track(self, scan: Scan) -> Observations:
        """All tracks, also those that only another laser sees."""
        if not isinstance(scan, Scan):
            raise InputError(f"track got a {type(scan).__name__}. Give it a Scan.")
        self._settle()
        laser = self._advance(scan)
        resting = [track for track in self._tracks if track.may_rest(self._is_coasted(track))]
        sweep, segments, slip = laser.read(scan, resting)
        if laser is next(iter(self._lasers.values())):  # All lasers see the same slip.
            self._slip = self._slip.then(slip)
        expected = [t.expected(scan.stamp) for t in self._tracks if t.is_reported]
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
        self._lasers: dict[str, Laser] = {}
        self._tracks: list[Track] = []
        self._grid = RollingGrid(self._settings)
        self._slip = Slip()
        self._unsettled = None
        self._stamp = -math.inf

    def _compile(self) -> None:
        """Tracks a post in a round room, so that no real scan waits for the compiler."""
        ranges = np.where(np.arange(360) < 5, 3.0, 5.0)
        for stamp in (0.0, 0.1):
            self.track(Scan(stamp, (0, 0, 0), 0.0, math.tau / 360, ranges, 0.0, 10.0))
        self._settle()
        assign(np.zeros((1, 1)), np.ones((1, 1), bool), 1.0)  # It imports SciPy at its first call.

    def _advance(self, scan: Scan) -> Laser:
        """Moves the clock on to the scan, and gives its laser."""
        if scan.stamp < self._stamp - _LATEST:
            self._restart()
        self._stamp = max(self._stamp, scan.stamp)
        oldest = self._stamp - _SILENCE
        self._lasers = {n: one for n, one in self._lasers.items() if one.latest.stamp >= oldest}
        if scan.sensor not in self._lasers:
            self._lasers[scan.sensor] = Laser(self._config, scan)
        return self._lasers[scan.sensor]

    def _match(self, detections: list[Detection], scan: Scan) -> list[Track]:
        """The track of each detection. Those that have been lost for too long are dropped."""
        self._tracks = [
            track for track in self._tracks if scan.stamp - track.stamp <= self._kept_for(track)
        ]
        pairs, tracks = continued(self._tracks, detections, scan.stamp), []
        for index, found in enumerate(detections):
            if index in pairs:
                track = self._tracks[pairs[index]]
                track.course.take(scan.stamp, found.centre)
            else:
                course = Course(scan.stamp, found.centre)
                track = Track(next(self._numbers), course, scan.stamp, scan.stamp, found.centre)
                self._tracks.append(track)
            track.sensor = scan.sensor
            tracks.append(track)
        return tracks

    def _kept_for(self, track: Track) -> float:
        """How long (s) a hidden track can be continued."""
        return self._carried_for(track) + (_STANDING_RETURN if track.is_standing else _RETURN_TIME)

    def _carried_for(self, track: Track) -> float:
        """How long (s) it is reported while hidden. A glimpse gives no velocity to go far by."""
        seen_for = math.inf if track.is_standing else track.stamp - track.born
        return min(self._settings.coast_time, seen_for) if track.is_reported else 0.0

    def _update(
        self, tracks: list[Track], detections: list[Detection], sweep: Sweep
    ) -> tuple[Rows, Mask]:
        """Gives each return's track by its number, or 0, and whether that track is reported."""
        slip, stamp, sightings, earlier = self._slip, sweep.stamp, [], list[complex]()
        for track, found in zip(tracks, detections, strict=True):
            ends = slip.undo(found.parts[0].one), slip.undo(found.parts[-1].other)
            sightings.append(
                Sighting(stamp, slip.undo(found.centre), ends, slip.undo(sweep.origin))
            )
            earlier += track.motion.way.earlier(sightings[-1]).ends
        verdicts = sweep.look_at(slip.apply(np.array(earlier, complex)), POSE_ERROR).reshape(-1, 2)

        owners, tracked = np.zeros(len(sweep.points), np.intp), np.zeros(len(sweep.points), bool)
        for track, found, sighting, seen in zip(
            tracks, detections, sightings, verdicts.tolist(), strict=True
        ):
            was_reported = track.is_reported
            track.take(found, sighting, seen, self._settings.min_travel)
            is_reported = track.is_reported
            if is_reported and not was_reported:  # A report that was withdrawn is not taken up.
                track.name = str(next(self._names))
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
        for track in (track for track in self._tracks if track.is_reported):
            unseen, is_coasted = self._stamp - track.stamp, self._is_coasted(track)
            if not is_coasted or unseen <= self._carried_for(track):
                place, velocity = track.centre + track.velocity * unseen, track.velocity
                size = 2 * max(track.reach, person if track.is_person else 0.0)
                state = place.real, place.imag, velocity.real, velocity.imag
                rows.append((*state, size, math.nan, 0.0, is_coasted))
                tracks.append(track)
        table = np.array(rows).reshape(-1, 8)
        return Observations(
            self._stamp,
            positions=table[:, :2],
            ids=[track.name for track in tracks],
            classes=[_PERSON if track.is_person else "" for track in tracks],
            velocities=table[:, 2:4],
            sizes=table[:, 4:6],
            yaws=table[:, 6],
            coasted=table[:, 7],
        )
