"""One laser: from each of its scans to the segments that may be tracks."""

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.scans.body import Body
from csrc_mpc_ros.obstacles.scans.grouping import Detection
from csrc_mpc_ros.obstacles.scans.history import History, Slip
from csrc_mpc_ros.obstacles.scans.rays import TAKEN, Mask, Rows
from csrc_mpc_ros.obstacles.scans.scan import Scan
from csrc_mpc_ros.obstacles.scans.segments import Segment, from_a_gap, segments_of
from csrc_mpc_ros.obstacles.scans.sweep import Sweep, Tolerance

_ALONE = Tolerance(0.3, 0.0)


class Laser:
    def __init__(self, config: Config, first: Scan) -> None:
        self.latest, self.history = first, History()
        self._settings, self._body = config.scan, Body(config)
        self._is_wall = np.empty(0, bool)

    def read(self, scan: Scan) -> tuple[Sweep, list[Segment], Slip]:
        sweep, self.latest = Sweep.of(scan, self.latest), scan
        sweep = from_a_gap(sweep.only(~self._body.own_returns(scan, sweep)))
        slip = self.history.align(sweep)
        verdicts = self.history.judge(sweep.stamp, sweep.points)
        segments, self._is_wall = segments_of(sweep, verdicts, self._settings)
        return sweep, segments, slip

    def mark_alone(self, detections: list[Detection]) -> None:
        """Notes whether anything stood near each lately. A dark wall shows only now and then."""
        places = np.array([found.centre for found in detections], complex)
        verdicts = self.history.judge(self.latest.stamp, places, _ALONE).tolist()
        for found, verdict in zip(detections, verdicts, strict=True):
            found.is_alone = verdict != TAKEN

    def remember(self, sweep: Sweep, owners: Rows, tracked: Mask) -> None:
        """Takes the sweep just read, with the number of each return's track."""
        self.history.add(sweep, owners, tracked, self._is_wall)
