"""What is known of one thing that may move: whether it does, what it is, and how large."""

from dataclasses import dataclass

import numpy as np

from csrc_mpc_ros.obstacles.scans.grouping import Detection
from csrc_mpc_ros.obstacles.scans.sweep import Points

_PERSON_WIDTH = 0.5  # m: the widest that both legs together, or a trunk, usually look
_SIZE_MEMORY = 10  # detections
_LEAST_HITS, _LEAST_EVIDENCE = 3, 2


@dataclass
class Track:
    start: complex  # where it was first detected
    first_return: complex
    hits: int = 0
    evidence: int = 0  # scans in which it had entered free space, or had left its first place
    is_moving: bool = False  # It has been seen to move, and is reported from then on.
    width: float = 0.0  # of its widest segment, on average
    reach: float = 0.0  # from its centre to its furthest return
    sensor: str = ""  # the laser that last saw it, and when
    stamp: float = 0.0

    @property
    def is_person(self) -> bool:
        return self.width <= _PERSON_WIDTH

    def take(self, detection: Detection, points: Points, has_left: bool, min_travel: float) -> None:
        self.hits += 1
        widest = max(part.width for part in detection.parts)
        self.width += (widest - self.width) / min(self.hits, _SIZE_MEMORY)
        reach = float(np.abs(points[detection.returns] - detection.centre).max())
        self.reach = max(reach, self.reach + (reach - self.reach) / _SIZE_MEMORY)
        self.evidence += has_left or any(part.has_entered for part in detection.parts)
        if self.hits >= _LEAST_HITS and self.evidence >= _LEAST_EVIDENCE:
            self.is_moving |= abs(detection.centre - self.start) >= min_travel
