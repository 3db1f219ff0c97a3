"""Laser scans, and their way to the frame that they are tracked in. Serves bags and live topics."""

import math
from typing import Any

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.messages.geometry import frame_of, inverted, pose_of, seconds
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.messages.transforms import NoTransform, TransformTree
from csrc_mpc_ros.obstacles.scans import Scan
from csrc_mpc_ros.obstacles.scans.scan import placed
from csrc_mpc_ros.obstacles.types import Floats, Observations

TYPE = "sensor_msgs/msg/LaserScan"
MOST_TILT = 30.0  # degrees


def scan_of(message: Any) -> Scan:
    """A LaserScan in its own frame, which is named as `sensor`. Raises InputError."""
    beam_time = message.time_increment
    return Scan(
        seconds(message.header.stamp),
        (0.0, 0.0, 0.0),
        message.angle_min,
        message.angle_increment,
        message.ranges,
        message.range_min,
        message.range_max,
        frame_of(message.header),
        time_increment=beam_time if math.isfinite(beam_time) else 0.0,
    )


def sighting_of(seen: Observations, frame: str) -> Sighting:
    """A tracker's output, as if a message had brought it in `frame`."""
    rows = len(seen.positions)
    poses, half = np.zeros((rows, 1, 7)), 0.0 if seen.yaws is None else seen.yaws / 2
    poses[:, 0, :2], poses[:, 0, 5], poses[:, 0, 6] = seen.positions, np.sin(half), np.cos(half)
    velocities = None if seen.velocities is None else np.pad(seen.velocities, ((0, 0), (0, 1)))
    labels = seen.ids, seen.classes or [""] * rows
    details = seen.sizes, None, velocities, seen.coasted
    return Sighting(seen.stamp, frame, *labels, np.zeros(1), poses, *details)


def tilt_of(pose: Floats) -> float:
    """The angle (degrees) between a laser's plane and the ground, either way up."""
    return math.degrees(math.acos(min(abs(pose.item(2, 2)), 1.0)))


def _flat(matrix: Floats) -> tuple[float, float, float]:
    return matrix.item(0, 3), matrix.item(1, 3), math.atan2(matrix.item(1, 0), matrix.item(0, 0))


def _product(*transforms: Floats | None) -> Floats:
    matrix = np.eye(4)
    for transform in transforms:
        matrix = matrix if transform is None else matrix @ transform
    return matrix


class ScanPlacer:
    """Places a laser by /tf, or by the vehicle's odometry where /tf leads to no fixed frame.

    With `guesses_mounts`, a laser that no transform joins to the vehicle is taken to be at its
    origin, and is listed in `guessed`.
    """

    def __init__(self, config: Config, tree: TransformTree, guesses_mounts: bool = False) -> None:
        self._tree, self._odometry, self._guesses = tree, TransformTree(), guesses_mounts
        self._world, self._body = "", config.perception.height_frame.lstrip("/")
        self.frame = config.perception.fixed_frame.lstrip("/") or None
        self.guessed: dict[str, str] = {}  # the vehicle's frame, by the laser's
        self.uses_odometry = False  # for the latest scan
        if self.frame:
            tree.stands_still(self.frame)

    def locate(self, message: Any) -> None:
        """Take the vehicle's Odometry, or its PoseStamped."""
        pose = getattr(message.pose, "pose", message.pose)
        self._world = frame_of(message.header) or "odom"
        self._body = getattr(message, "child_frame_id", "").lstrip("/") or self._body
        self._odometry.link("odom", "base", seconds(message.header.stamp), pose_of(pose))

    def restart(self) -> None:
        """The clock went back, so the odometry so far is void."""
        self._odometry.restart()

    def place(self, scan: Scan, reach: float = 0.0, name: str = "") -> Scan:
        """Takes what `scan_of` gives. Raises NoTransform. `reach` is as for the tree's lookup.

        A `name` replaces the laser's frame as the scan's `sensor`.
        """
        sensor, body = self._poses(scan.sensor, scan.stamp, reach)
        if (tilt := tilt_of(sensor)) > MOST_TILT:
            raise NoTransform(
                f"The laser '{scan.sensor}' is tilted by {tilt:.0f} degrees, and only a level one "
                "can be tracked. Check its transform, or leave it out."
            )
        mount = None if body is None else _flat(inverted(body) @ sensor)
        return placed(scan, name or scan.sensor, _flat(sensor), mount, sensor.item(2, 2) < 0)

    def _joined(self, first: str, second: str) -> bool:
        return self._tree.ancestors(first)[-1] == self._tree.ancestors(second)[-1]

    def _fixed_frame(self, laser: str) -> str:
        for frame in (laser, self._body):
            try:
                return self._tree.fixed_frame_for(frame or "laser")
            except NoTransform:
                continue
        if self._world:
            return self._world
        raise NoTransform(
            f"No transform leads from the laser's frame '{laser}' to a fixed frame. Provide /tf "
            "and /tf_static, or the vehicle's odometry; or, if the laser stands still, name "
            f"'{laser}' as perception.fixed_frame (--fixed-frame)."
        )

    def _poses(self, laser: str, stamp: float, reach: float) -> tuple[Floats, Floats | None]:
        """Of the laser and, if its mount is known, of the vehicle, in the fixed frame."""
        tree, body = self._tree, self._body
        fixed = self.frame = self._fixed_frame(laser) if self.frame is None else self.frame
        is_mounted = self._joined(laser, body)
        by_tf = self._joined(body, fixed)
        self.uses_odometry = not (by_tf or self._joined(laser, fixed))
        if self._joined(laser, fixed) or not (by_tf or self._world):
            sensor = _product(tree.lookup(fixed, laser, stamp, reach))
            return sensor, _product(sensor, tree.lookup(laser, body, None)) if is_mounted else None
        if by_tf:
            vehicle = _product(tree.lookup(fixed, body, stamp, reach))
        else:
            vehicle = _product(
                tree.lookup(fixed, self._world, stamp, reach), self._at(stamp, reach)
            )
        if self._guesses and not is_mounted:
            self.guessed[laser] = body
            return vehicle, None
        return _product(vehicle, tree.lookup(body, laser, stamp, reach)), vehicle

    def _at(self, stamp: float, reach: float) -> Floats | None:
        try:
            return self._odometry.lookup("odom", "base", stamp, reach)
        except NoTransform:
            raise NoTransform(
                "The vehicle's odometry is not known at the time of a scan. Check that it is "
                "published throughout, on the same clock."
            ) from None
