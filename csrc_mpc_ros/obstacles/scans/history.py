"""What one laser saw in the last few seconds, as evidence of what moves."""

from collections import deque

import numpy as np

from csrc_mpc_ros.obstacles.scans.sweep import Fan, Mask, Points, Sweep, Tolerance, add_votes
from csrc_mpc_ros.obstacles.types import Floats

POSE_ERROR = Tolerance(0.08, 0.015)  # between two scans that are seconds apart
_MEMORY, _SPACING = 3.0, 0.19  # s: how long sweeps are kept, and the least time between two
_SETTLING = 0.9  # s for which a return must have been there to be background


class History:
    def __init__(self) -> None:
        self._sweeps: deque[tuple[float, Fan, Floats, Floats]] = deque()

    def add(self, sweep: Sweep, tracked: Mask) -> None:
        """The `tracked` returns never become background, so somebody who stops stays a track."""
        if not self._sweeps or sweep.stamp - self._sweeps[-1][0] >= _SPACING:
            still = np.full(len(sweep.free), np.inf)
            still[sweep.beams[~tracked]] = sweep.ranges[~tracked]
            self._sweeps.append((sweep.stamp, sweep.fan, sweep.free, still))
        while sweep.stamp - self._sweeps[0][0] > _MEMORY:
            self._sweeps.popleft()

    def judge(self, stamp: float, points: Points) -> tuple[Mask, Mask]:
        """Which points have entered free space, and which are background. Some are neither."""
        old, young = votes = np.zeros((2, 2, len(points)), np.int64)
        for then, fan, free, still in self._sweeps:
            add_votes(
                *fan, free, still, points, *POSE_ERROR, old if stamp - then > _SETTLING else young
            )
        seen_through, hit = votes[:, 0].sum(axis=0), old[1]
        entered = seen_through > hit
        return entered, ~entered & (hit > 0)
