"""One laser: from each of its scans to the segments that may be tracks."""

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.obstacles.scans.body import Body
from csrc_mpc_ros.obstacles.scans.grid import Returns
from csrc_mpc_ros.obstacles.scans.grouping import Detection
from csrc_mpc_ros.obstacles.scans.history import History, Slip
from csrc_mpc_ros.obstacles.scans.rays import FREE, HIDDEN, TAKEN, Mask, Rows
from csrc_mpc_ros.obstacles.scans.scan import Scan
from csrc_mpc_ros.obstacles.scans.segments import Segment, from_a_gap, segments_of
from csrc_mpc_ros.obstacles.scans.sweep import Sweep, Tolerance
from csrc_mpc_ros.obstacles.scans.track import Track

_ALONE = Tolerance(0.3, 0.0)
_STANCE = 0.35  # m from the centre of somebody who stands, within which their legs are
_UNDERFOOT = 0.18  # Nothing fixed can be this near (m) to the centre of a person.
_BEHIND = 0.3  # m beyond two legs that the beams between them must reach


def _has_gap(sweep: Sweep, found: Detection) -> bool:
    """Whether two beams in a row pass through it. One alone may have been dropped."""
    first, last, count = found.parts[0], found.parts[-1], len(sweep.free)
    low, high = sweep.beams[first.first], sweep.beams[last.first + last.returns - 1]
    between = sweep.free.take(np.arange(low, low + (high - low) % count), mode="wrap")
    passes = between > abs(found.centre - sweep.origin) + _BEHIND
    return bool((passes[1:] & passes[:-1]).any())


class Laser:
    def __init__(self, config: Config, first: Scan) -> None:
        self.latest, self.history = first, History()
        self._settings, self.body = config.scan, Body(config)
        self._is_wall = np.empty(0, bool)
        self.untracked: Returns = np.empty(0, complex), np.empty(0, np.intp)  # of the latest scan

    def read(self, scan: Scan, people: list[Track]) -> tuple[Sweep, list[Segment], Slip]:
        """`people` may be resting. Their returns stay theirs, though they show no motion."""
        sweep, self.latest = Sweep.of(scan, self.latest), scan
        own = self.body.own_returns(scan, sweep)
        sweep = from_a_gap(sweep.only(~own) if own.any() else sweep)
        slip = self.history.align(sweep)
        verdicts = self.history.judge(sweep.stamp, sweep.points)
        is_loose = verdicts == FREE
        for person in people:
            apart = np.abs(sweep.points - person.expected(sweep.stamp).place)
            # Those who stand may have been background before both legs showed, and a leg beside a
            # wall is too near it for the history to tell the two apart.
            is_theirs = apart < (_STANCE if person.is_standing else _UNDERFOOT)
            verdicts[is_theirs & (verdicts == TAKEN)] = HIDDEN
            is_loose |= (apart < _STANCE) & (verdicts != TAKEN)
        segments, self._is_wall = segments_of(sweep, verdicts, is_loose, self._settings)
        return sweep, segments, slip

    def inspect(self, sweep: Sweep, detections: list[Detection]) -> None:
        """Notes whether anything stood near each lately, and whether two legs have a gap.

        A dark wall shows only now and then, and the stepped end of a box has two lumps but no gap.
        """
        for found in detections:
            found.has_gap = found.is_standing_pair and _has_gap(sweep, found)
        places = np.array([found.centre for found in detections], complex)
        verdicts = self.history.judge(self.latest.stamp, places, _ALONE).tolist()
        for found, verdict in zip(detections, verdicts, strict=True):
            found.is_alone = verdict != TAKEN

    def remember(self, sweep: Sweep, owners: Rows, tracked: Mask) -> None:
        """Takes the sweep just read, with the number of each return's track."""
        self.history.add(sweep, owners, tracked, self._is_wall)
        self.untracked = sweep.points[~tracked], owners[~tracked]
