"""The transform tree, from /tf and /tf_static, recorded or live."""

import bisect
import math
import re
from functools import lru_cache
from typing import Any

import numpy as np

from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.geometry import (
    Pose,
    frame_of,
    inverted,
    matrix_of,
    seconds,
    transform_of,
)
from csrc_mpc_ros.obstacles.types import Floats

TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")

_KEPT = 30.0  # s of history
_REWOUND = 2.0  # s: a stamp this far back means that the clock restarted
REACH = 0.1  # s: how far a motion is continued, where no later transform can be waited for
_SAME = 1e-3  # s: a transform stamped this near to an instant is of that instant
_LONGEST_GAP = 2.0  # s: not interpolated across
_MOST_FOUND = 16
_IDENTITY = np.eye(4)
_FIXED = re.compile(r"(^|[/_])(map|odom|world|utm|enu|global)([_\d].*)?$", re.IGNORECASE)
_ODOMETRY = re.compile(r"(^|[/_])(odom)([_\d].*)?$", re.IGNORECASE)
_NOT_FIXED = re.compile(r"base|ego|vehicle|chassis|body|earth|ecef", re.IGNORECASE)


class NoTransform(InputError):
    """Two frames cannot be related at some time."""


class TransformPending(NoTransform):
    """The transform of some time may be yet to come."""


@lru_cache(maxsize=1024)
def _is_named(pattern: re.Pattern[str], frame: str) -> bool:
    """`vehicle_odom` is an odometry frame, and `odom_base` is not."""
    match = pattern.search(frame)
    return match is not None and not _NOT_FIXED.search(match[3] or "")


def _is_odometry(frame: str) -> bool:
    return _is_named(_ODOMETRY, frame)


def _between(start: Pose, end: Pose, share: float) -> Pose:
    """In a straight line, turning evenly by the shorter way."""
    cosine = sum(a * b for a, b in zip(start[3:], end[3:], strict=True))
    first, second = 1 - share, share
    if abs(cosine) < 1 - 1e-9:
        angle = math.acos(abs(cosine))
        first, second = math.sin(first * angle), math.sin(second * angle)
    second *= math.copysign(1, cosine)
    place = [a + (b - a) * share for a, b in zip(start[:3], end[:3], strict=True)]
    return *place, *(a * first + b * second for a, b in zip(start[3:], end[3:], strict=True))


class TransformTree:
    """A transform between two frames that stand still, as `map` to `odom`, is a correction.

    A correction comes seldom and in steps, so it holds until the next. Any other transform that
    changes is a motion, which is interpolated and never held.
    """

    def __init__(self) -> None:
        self._parents: dict[str, str] = {}
        self._static: dict[str, Floats] = {}
        self._moving: dict[str, tuple[list[float], list[Pose]]] = {}
        self._still: set[str] = set()
        self._found: dict[Any, Floats] = {}  # the lookups since the last change

    def stands_still(self, frame: str) -> None:
        """Take `frame` for a fixed one, although its name does not say so."""
        if frame not in self._still:
            self._still.add(frame)
            self._found.clear()

    def add(self, message: Any, static: bool) -> None:
        for item in message.transforms:
            child, stamp = item.child_frame_id.lstrip("/"), seconds(item.header.stamp)
            self.link(frame_of(item.header), child, stamp, transform_of(item.transform), static)

    def link(self, parent: str, child: str, stamp: float, pose: Pose, static: bool = False) -> None:
        if not abs(sum(pose)) < 1e12:
            return
        self._found.clear()
        if self._parents.get(child) != parent:
            if child in self.ancestors(parent):
                return  # It would close a loop, which no later transform could open.
            self._parents[child] = parent
            self._moving.pop(child, None)
        if static:
            self._static[child] = matrix_of(pose)
            return
        self._static.pop(child, None)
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
        self._found.clear()

    def ancestors(self, frame: str) -> list[str]:
        """From the frame itself up to its root."""
        chain = [frame]
        while (parent := self._parents.get(chain[-1])) is not None and parent not in chain:
            chain.append(parent)
        return chain

    def _is_corrected(self, frame: str) -> bool:
        parent = self._parents[frame]
        fixed = _is_named(_FIXED, frame) or (frame in self._still and not _NOT_FIXED.search(frame))
        return fixed and (_is_named(_FIXED, parent) or not _NOT_FIXED.search(parent))

    def moves(self, frame: str, against: str) -> bool:
        """Whether a motion lies on the way between two frames."""
        between = set(self.ancestors(frame)) ^ set(self.ancestors(against))
        return any(name in self._moving and not self._is_corrected(name) for name in between)

    def odometry_under(self, frame: str) -> str | None:
        """The odometry frame that is corrected against `frame`, if there is exactly one."""
        if _is_odometry(frame):
            return None
        root = self.ancestors(frame)[-1]
        found = [n for n in self._moving if _is_odometry(n) and self.ancestors(n)[-1] == root]
        return found[0] if len(found) == 1 and _FIXED.search(frame) else None

    def fixed_frame_for(self, frame: str, continuous: bool = True) -> str:
        """The odometry frame, which never jumps, if there is one and `continuous` asks for it.

        Otherwise `frame` if its name says that it stands still, or its highest ancestor that does.
        """
        chain = self.ancestors(frame)
        if continuous and (own := next(filter(_is_odometry, chain), self.odometry_under(frame))):
            return own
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
        self,
        target: str,
        source: str,
        time: float | None,
        reach: float = 0.0,
        *,
        corrected_at: float | None = None,
        held: float = math.inf,
    ) -> Floats | None:
        """The 4 × 4 matrix from `source` to `target`; None if they are one. No time is latest.

        A motion is continued for `reach` (s) beyond its stamps. Corrections are those in force at
        `corrected_at`, by default `time`, and serve for `held` (s).
        """
        if target == source:
            return None
        if (key := (target, source, time, reach, corrected_at, held)) not in self._found:
            if len(self._found) > _MOST_FOUND:
                self._found.clear()
            self._found[key] = self._way(*key)
        return self._found[key].copy()

    def _way(
        self,
        target: str,
        source: str,
        time: float | None,
        reach: float,
        corrected_at: float | None,
        held: float,
    ) -> Floats:
        up, down = self.ancestors(source), self.ancestors(target)
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            raise NoTransform(
                f"No transform leads from the frame '{source}' to '{target}'. Provide it on /tf or "
                "/tf_static, or use one frame for both."
            )

        def to_common(chain: list[str]) -> Floats:
            matrix = _IDENTITY
            for frame in chain[: chain.index(common)]:
                if frame in self._static:
                    step = self._static[frame]
                elif frame not in self._moving:
                    raise self._unknown(frame, pending=True)
                elif time is None:
                    step = matrix_of(self._moving[frame][1][-1])
                elif self._is_corrected(frame):
                    step = self._correction(frame, corrected_at or time, held)
                else:
                    step = self._motion(frame, time, reach)
                matrix = step if matrix is _IDENTITY else step @ matrix
            return matrix

        if common == target:
            return to_common(up)
        return inverted(to_common(down)) @ to_common(up)

    def _correction(self, frame: str, time: float, held: float) -> Floats:
        times, poses = self._moving[frame]
        last = max(bisect.bisect(times, time + _SAME) - 1, 0)  # a localiser may stamp ahead
        if abs(time - times[last]) > held:
            raise self._unknown(frame, pending=False)
        return matrix_of(poses[last])

    def _motion(self, frame: str, time: float, reach: float) -> Floats:
        times, poses = self._moving[frame]

        def along(first: int, second: int) -> Floats:
            share = (time - times[first]) / (times[second] - times[first])
            return matrix_of(_between(poses[first], poses[second], share))

        after = bisect.bisect(times, time)
        if 0 < after < len(times) and times[after] - times[after - 1] <= _LONGEST_GAP:
            return along(after - 1, after)
        sides = [n for n in (after - 1, after) if 0 <= n < len(times)]
        nearest = min(sides, key=lambda n: abs(times[n] - time))
        beyond = time - times[nearest]
        if abs(beyond) <= _SAME:
            return matrix_of(poses[nearest])
        # From at least as far on the other side, so that noise is not magnified.
        other = bisect.bisect(times, times[nearest] - beyond) - (beyond > 0)
        if abs(beyond) <= reach and 0 <= other < len(times):
            return along(other, nearest)
        raise self._unknown(frame, pending=after == len(times))

    def _unknown(self, frame: str, pending: bool) -> NoTransform:
        return (TransformPending if pending else NoTransform)(
            f"The transform from '{frame}' to '{self._parents[frame]}' is not known at the time "
            "needed. Check that /tf is published throughout, on the same clock."
        )
