"""The scan tracker on live lasers, with a watch on each of them."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name
from sensor_msgs.msg import LaserScan
from trajectory_msgs.msg import MultiDOFJointTrajectory

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.messages.placing import Screen
from csrc_mpc_ros.messages.scans import TYPE, ScanPlacer, scan_of, sighting_of
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.messages.transforms import NoTransform
from csrc_mpc_ros.nodes.common import observing, process, topics
from csrc_mpc_ros.obstacles.scans import Scan, ScanTracker

_PERIOD = 0.1  # s between looks for a silent laser
_REACH = 0.03  # s for which the vehicle's motion is continued, rather than waited for
_GRID_PERIOD = 0.07  # s: the least between two grids, each of which the controller must read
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
    waiting: deque[tuple[float, Scan]] = field(default_factory=partial(deque, (), _MOST_WAITING))


class Lasers:
    """Call `restart` first. It publishes the tracks and the grid, and hands the tracks on.

    While there is a `fault`, `on_fault` is called ten times a second, since no scan may come.
    """

    def __init__(
        self,
        node: Node,
        config: Config,
        on_tracks: Callable[[Sighting], None],
        on_fault: Callable[[], None],
    ) -> None:
        self._node, self._on_tracks, self._on_fault = node, on_tracks, on_fault
        self._lasers = {name: _Laser(name) for name in scan_topics(node, config)}
        self._tree = topics.listen_to_transforms(node, self._retry)
        self._observed = node.create_publisher(MultiDOFJointTrajectory, observing.TOPIC, 10)
        self._grid = node.create_publisher(OccupancyGrid, topics.SCAN_GRID, 1)
        self._grid_stamp, self.timeout = -math.inf, config.controller.prediction_timeout
        node.create_subscription(Odometry, "odom", self._on_odometry, topics.stream(10))
        for name in self._lasers:
            node.create_subscription(LaserScan, name, partial(self._take, name), topics.stream(2))
        process.every(node, _PERIOD, self._watch)

    def restart(self, config: Config) -> None:
        self._config, self._tracker = config, ScanTracker(config)
        self._placer, self._screen = ScanPlacer(config, self._tree), Screen(config, self._tree)
        self._lasers, self._heard = {name: _Laser(name) for name in self._lasers}, -math.inf

    @property
    def frame(self) -> str:
        return self._placer.frame or ""

    @property
    def fault(self) -> str:
        """Why the tracks and the grid may lack something. It is empty if all lasers work."""
        now = process.now(self._node)
        return next(filter(None, (self._fault(laser, now) for laser in self._lasers.values())), "")

    def _fault(self, laser: _Laser, now: float) -> str:
        if laser.error:
            return f"A scan on {laser.topic} cannot be used. {laser.error}"
        if laser.stamp is None:
            return f"No scan has come on {laser.topic}. Check the driver, and that it sends {TYPE}."
        if (age := now - laser.stamp) > self.timeout:
            return (
                f"The latest scan on {laser.topic} is {age:.1f} s old. Check the laser, and that "
                "it stamps by this node's clock (use_sim_time)."
            )
        return ""

    def _watch(self) -> None:
        self._retry()
        if self.fault:
            self._on_fault()

    def _on_odometry(self, message: Odometry) -> None:
        self._placer.locate(message)
        self._retry()

    def _take(self, topic: str, message: LaserScan) -> None:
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
        if process.now(self._node) - scan.stamp > self.timeout:
            laser.stamp, laser.error = max(scan.stamp, laser.stamp or -math.inf), ""
            return  # It is too old to drive by, and may be of another clock than the tracks.
        seen = self._tracker.track(replace(self._placer.place(scan, _REACH), sensor=laser.topic))
        laser.stamp, laser.error = scan.stamp, ""
        sighting = self._screen.obstacles(sighting_of(seen, self.frame))
        self._on_tracks(sighting)
        self._publish(sighting)

    def _publish(self, sighting: Sighting) -> None:
        """After the predictions, which are the more urgent. A coasted track was not observed."""
        if abs(sighting.stamp - self._grid_stamp) > _GRID_PERIOD:
            self._grid_stamp = sighting.stamp
            self._grid.publish(
                topics.grid_message(sighting.stamp, self.frame, self._tracker.grid())
            )
        seen = sighting.observations()
        if seen.coasted is not None:
            seen = seen.only(np.flatnonzero(seen.coasted == 0))
        self._observed.publish(native.encode(seen, self.frame))
