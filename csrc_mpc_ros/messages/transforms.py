"""The transform tree, from /tf and /tf_static, recorded or live."""

import bisect
import math
import re
from typing import Any

import numpy as np

from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.geometry import Pose, frame_of, matrix_of, seconds, transform_of
from csrc_mpc_ros.obstacles.types import Floats

TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")

_KEPT = 30.0  # s of history
_REWOUND = 2.0  # s: a stamp this far back means that the clock restarted
_HELD = 0.1  # s: a transform still serves this long before its first stamp or after its last
_LONGEST_GAP = 2.0  # s: not interpolated across
_FIXED = re.compile(r"(^|[/_])(map|odom|world|utm|enu|global)([_\d].*)?$", re.IGNORECASE)
_NOT_FIXED = re.compile(r"base|ego|vehicle|chassis|body|earth|ecef", re.IGNORECASE)


class NoTransform(InputError):
    """Two frames cannot be related at some time."""


def _between(start: Pose, end: Pose, share: float) -> Floats:
    """In a straight line, turning evenly by the shorter way."""
    first, second = np.array(start), np.array(end)
    cosine = first[3:] @ second[3:]
    second[3:] *= math.copysign(1, cosine)
    pose = first + (second - first) * share
    if abs(cosine) < 1 - 1e-9:
        angle = math.acos(abs(cosine))
        pose[3:] = first[3:] * math.sin((1 - share) * angle) + second[3:] * math.sin(share * angle)
    return pose


class TransformTree:
    def __init__(self) -> None:
        self._parents: dict[str, str] = {}
        self._static: dict[str, Floats] = {}
        self._moving: dict[str, tuple[list[float], list[Pose]]] = {}

    def add(self, message: Any, static: bool) -> None:
        for item in message.transforms:
            child, pose = item.child_frame_id.lstrip("/"), transform_of(item.transform)
            if not abs(sum(pose)) < 1e12:
                continue
            if self._parents.get(child) != (parent := frame_of(item.header)):
                self._parents[child] = parent
                self._moving.pop(child, None)
            if static:
                self._static[child] = matrix_of(pose)
                continue
            self._static.pop(child, None)
            stamp = seconds(item.header.stamp)
            if self._is_rewound(child, stamp):
                del self._moving[child]
            times, poses = self._moving.setdefault(child, ([], []))
            place = bisect.bisect(times, stamp)
            times.insert(place, stamp)
            poses.insert(place, pose)
            if times[0] < stamp - 2 * _KEPT:
                old = bisect.bisect(times, stamp - _KEPT)
                del times[:old], poses[:old]

    def rewinds(self, message: Any) -> bool:
        """Whether adding `message` would void a frame's history, as its stamp lies so far back."""
        return any(
            self._is_rewound(item.child_frame_id.lstrip("/"), seconds(item.header.stamp))
            for item in message.transforms
        )

    def _is_rewound(self, child: str, stamp: float) -> bool:
        return child in self._moving and stamp < self._moving[child][0][-1] - _REWOUND

    def restart(self) -> None:
        """The clock went back, so what moved is void."""
        self._moving.clear()

    def _ancestors(self, frame: str) -> list[str]:
        chain = [frame]
        while (parent := self._parents.get(chain[-1])) is not None and parent not in chain:
            chain.append(parent)
        return chain

    def fixed_frame_for(self, frame: str) -> str:
        """`frame` if its name says that it stands still, or else its highest ancestor that does."""
        chain = self._ancestors(frame)
        named = [name for name in chain if _FIXED.search(name)]
        if not frame or named:
            return frame if not frame or named[0] == frame else named[-1]
        if any(name in self._moving for name in chain) and not _NOT_FIXED.search(chain[-1]):
            return chain[-1]
        raise NoTransform(
            f"Obstacles are in the frame '{frame}', which may move, and no transform leads from it "
            f"to a fixed frame. Provide /tf and /tf_static; or, if '{frame}' stands still, name it "
            "as perception.fixed_frame (--fixed-frame)."
        )

    def lookup(
        self, target: str, source: str, time: float | None, held: float = _HELD
    ) -> Floats | None:
        """The 4 × 4 matrix from `source` to `target`; None if they are one. No time is latest."""
        if target == source:
            return None
        up, down = self._ancestors(source), self._ancestors(target)
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            raise NoTransform(
                f"No transform leads from the frame '{source}' to '{target}'. Provide it on /tf or "
                "/tf_static, or use one frame for both."
            )
        rising, falling = np.eye(4), np.eye(4)
        for frame in up[: up.index(common)]:
            rising = self._to_parent(frame, time, held) @ rising
        for frame in down[: down.index(common)]:
            falling = self._to_parent(frame, time, held) @ falling
        return np.linalg.inv(falling) @ rising

    def _to_parent(self, frame: str, time: float | None, held: float) -> Floats:
        if frame in self._static:
            return self._static[frame]
        times, poses = self._moving.get(frame, ([], []))
        if times and time is None:
            return matrix_of(poses[-1])
        if times and time is not None:
            after = bisect.bisect(times, time)
            if 0 < after < len(times) and times[after] - times[after - 1] <= _LONGEST_GAP:
                share = (time - times[after - 1]) / (times[after] - times[after - 1])
                return matrix_of(_between(poses[after - 1], poses[after], share))
            sides = [n for n in (after - 1, after) if 0 <= n < len(times)]
            nearest = min(sides, key=lambda n: abs(times[n] - time))
            if abs(times[nearest] - time) <= held:
                return matrix_of(poses[nearest])
        raise NoTransform(
            f"The transform from '{frame}' to '{self._parents[frame]}' is not known at the time "
            "needed. Check that /tf is published throughout, on the same clock."
        )
