"""The scan tracker on live lasers, with a watch on each of them."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name
from sensor_msgs.msg import LaserScan
from trajectory_msgs.msg import MultiDOFJointTrajectory

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import cdr, native
from csrc_mpc_ros.messages.scans import TYPE, ScanPlacer, scan_of
from csrc_mpc_ros.messages.transforms import NoTransform
from csrc_mpc_ros.nodes.common import observing, process, topics
from csrc_mpc_ros.nodes.common.compiling import precompiled
from csrc_mpc_ros.obstacles.scans import Scan, ScanTracker
from csrc_mpc_ros.obstacles.types import Observations

_PERIOD = 0.12  # s between looks for a silent laser. While one works at 10 Hz, there are none.
_REACH = 0.03  # s for which the vehicle's motion is continued, rather than waited for
_GRID_PERIOD = 0.07  # s: the least between two grids, each of which the controller must read
_HEAD_START = 0.005  # s in which a controller in this process can answer the predictions
_MOST_WAITING = 20  # scans of one laser


def scan_topics(node: Node, config: Config) -> list[str]:
    """As absolute names, each once."""
    for name in config.node.scan_topics:
        try:
            validate_topic_name(name)
        except InvalidTopicNameException:
            raise InputError(
                f"node.scan_topics (scan:=) has '{name}', which is no topic's name. Give names "
                "such as /scan."
            ) from None
    return list(dict.fromkeys(map(node.resolve_topic_name, config.node.scan_topics)))


@dataclass
class _Laser:
    topic: str
    stamp: float | None = None  # of the latest scan that was tracked
    error: str = ""  # why a later scan could not be tracked
    needs_odometry: bool = True  # or else /tf places it
    waiting: deque[tuple[float, Scan]] = field(default_factory=partial(deque, (), _MOST_WAITING))


class Lasers:
    """Call `restart` first. It publishes the tracks and the grid, and hands the tracks on.

    While there is a `fault` and no scan comes, `on_fault` is called eight times a second.
    """

    def __init__(
        self,
        node: Node,
        config: Config,
        on_tracks: Callable[[Observations], None],
        on_fault: Callable[[], None],
    ) -> None:
        self._node, self._on_tracks, self._on_fault = node, on_tracks, on_fault
        self._lasers = {name: _Laser(name) for name in scan_topics(node, config)}
        import_module("scipy.optimize")  # The matcher would load it in the middle of a drive.
        self._tree = topics.listen_to_transforms(node, self._retry, self._is_waiting)
        self._observed = node.create_publisher(MultiDOFJointTrajectory, observing.TOPIC, 10)
        self._grid = node.create_publisher(OccupancyGrid, topics.SCAN_GRID, 1)
        self._grid_stamp, self.timeout = -math.inf, config.controller.prediction_timeout
        self._odometry: Any = None  # its subscription
        for name in self._lasers:
            node.create_subscription(
                LaserScan, name, partial(self._take, name), topics.stream(2), raw=True
            )
        self._silence = process.every(node, _PERIOD, self._watch)
        self._later = process.every(node, _HEAD_START, self._publish)

    def restart(self, config: Config) -> None:
        self._config, self._tracker = config, precompiled(ScanTracker, config)
        self._placer = ScanPlacer(config, self._tree)
        self._lasers, self._heard = {name: _Laser(name) for name in self._lasers}, -math.inf
        self._knows_body, self._unsent = False, list[Observations]()

    @property
    def frame(self) -> str:
        return self._placer.frame or ""

    @property
    def fault(self) -> str:
        """Why the tracks and the grid may lack something. It is empty if all lasers work."""
        now = process.now(self._node)
        return next(filter(None, (self._fault(laser, now) for laser in self._lasers.values())), "")

    def _fault(self, laser: _Laser, now: float) -> str:
        """One scan that cannot be used is no worse than one that is lost."""
        if laser.stamp is not None and abs(now - laser.stamp) <= self.timeout:
            return ""
        if laser.error:
            return f"A scan on {laser.topic} cannot be used. {laser.error}"
        if laser.stamp is None:
            return f"No scan has come on {laser.topic}. Check the driver, and that it sends {TYPE}."
        return (
            f"The latest scan on {laser.topic} is {now - laser.stamp:.1f} s old. Check the laser, "
            "and that it stamps by this node's clock (use_sim_time)."
        )

    def _is_waiting(self) -> bool:
        return any(laser.waiting for laser in self._lasers.values())

    def _watch(self) -> None:
        self._retry()
        self._choose_odometry()
        if self.fault:
            self._on_fault()

    def _choose_odometry(self) -> None:
        """Where /tf places every laser, the odometry only names the body, and is costly to hear."""
        wanted = not self._knows_body or any(one.needs_odometry for one in self._lasers.values())
        if wanted and self._odometry is None:
            self._odometry = topics.subscribe_batches(
                self._node, Odometry, "odom", self._on_odometry, self._is_waiting, raw=True
            )
        elif not wanted and self._odometry is not None:
            self._node.destroy_subscription(self._odometry)
            self._odometry = None

    def _on_odometry(self, messages: list[bytes]) -> None:
        for message in messages:
            self._placer.locate(cdr.odometry_of(message))
        self._knows_body = True
        self._retry()

    def _take(self, topic: str, data: bytes) -> None:
        message = cdr.laser_scan_of(data)
        if (now := process.now(self._node)) < self._heard - self._config.perception.max_gap:
            self.restart(self._config)
        self._heard, laser = now, self._lasers[topic]
        if not (message.header.stamp.sec or message.header.stamp.nanosec):
            message.header.stamp = self._node.get_clock().now().to_msg()
        try:
            scan = scan_of(message)
        except InputError as error:
            laser.error = str(error)
            return
        if (ahead := scan.stamp - now) > self.timeout:
            laser.error = f"It is stamped {ahead:.1f} s ahead. Check use_sim_time, and the clocks."
            return
        if -ahead > self.timeout:  # It may be of another clock than the tracks.
            laser.stamp, laser.error = max(scan.stamp, laser.stamp or -math.inf), ""
            return
        laser.waiting.append((now + self._config.perception.transform_wait, scan))
        self._retry()

    def _retry(self) -> None:
        """Track each waiting scan whose transform has come, and give up those that are overdue."""
        for laser in self._lasers.values():
            while laser.waiting:
                deadline, scan = laser.waiting.popleft()
                try:
                    self._track(laser, scan)
                except InputError as error:
                    if isinstance(error, NoTransform) and process.now(self._node) < deadline:
                        laser.waiting.appendleft((deadline, scan))
                        break
                    laser.error = str(error)

    def _track(self, laser: _Laser, scan: Scan) -> None:
        seen = self._tracker.track(self._placer.place(scan, _REACH, laser.topic))
        laser.stamp, laser.error, laser.needs_odometry = scan.stamp, "", self._placer.uses_odometry
        self._on_tracks(seen)
        self._unsent.append(seen)
        if self._later.is_canceled():
            self._later.reset()

    def _publish(self) -> None:
        """After the predictions, which are the more urgent. A coasted track was not observed."""
        self._later.cancel()
        self._silence.reset()
        self._retry()
        self._choose_odometry()
        unsent, self._unsent = self._unsent, []
        if unsent and abs((stamp := unsent[-1].stamp) - self._grid_stamp) > _GRID_PERIOD:
            self._grid_stamp = stamp
            self._grid.publish(cdr.grid_bytes(stamp, self.frame, self._tracker.grid()))
        for seen in unsent if self._observed.get_subscription_count() else ():
            if seen.coasted is not None and seen.coasted.any():
                seen = seen.only(np.flatnonzero(seen.coasted == 0))
            self._observed.publish(native.encode(seen, self.frame))
