"""What stands round the controller under Nav2: a robot, its localiser, costmaps and a client."""

import math
from array import array
from importlib import import_module
from itertools import pairwise

import numpy as np
from geometry_msgs.msg import PoseStamped, TransformStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.action import ActionClient
from support.grids import CELL, costmap
from support.ros import reports
from trajectory_msgs.msg import MultiDOFJointTrajectory

from csrc_mpc_ros import Predictions
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.messages.vehicle import set_pose, set_time
from csrc_mpc_ros.nodes.common import process, topics


def path_through(*corners, yaw=0.0, frame="map"):
    """With a pose in every cell, as a grid planner gives it."""
    path = Path()
    path.header.frame_id = frame
    for start, end in pairwise(corners):
        for x, y in np.linspace(start, end, 2 + int(math.dist(start, end) / CELL)):
            path.poses.append(pose := PoseStamped())
            set_pose(pose.pose, x, y, yaw)
    return path


class Robot:
    """A differential base that obeys `cmd_vel`. Its `pose` and `boxes` are in `odom`.

    `correction` is where `odom` lies in `map`; None is a localiser that has stopped.
    """

    def __init__(self, probe, names=("cmd_vel", "map", "local_map", "/tf")):
        self.probe, self.twists = probe, probe.collect(Twist, names[0], 1000)
        self.pose, self.track, self.correction = [0.0, 0.0, 0.0], [], (0.0, 0.0)
        self.boxes, self.people, self.has_window = [], None, True
        self._odometry, self._time = probe.publisher(Odometry, "odom"), self.now
        self._predicted = probe.publisher(MultiDOFJointTrajectory, "obstacles/predicted")
        self._whole, self._local = (
            probe.publisher(OccupancyGrid, name, topics.LATCHED) for name in names[1:3]
        )
        self._transforms = probe.publisher(topics.optional_message(topics.TRANSFORMS), names[3])
        self.action = import_module("nav2_msgs.action").FollowPath
        server = f"{probe.namespace}/controller_node/follow_path"
        self._client, self.feedback = ActionClient(probe.node, self.action, server), []
        probe.node.create_timer(0.03, self._move)
        probe.node.create_timer(0.3, self._roll)

    @property
    def now(self):
        return process.now(self.probe.node)

    def says(self, status, *words):
        return reports(self.probe, f"{self.probe.namespace}/controller_node", status, *words)

    def wait(self, seconds):
        end = self.now + seconds
        self.probe.until(lambda: self.now > end)

    def send(self, path, controller_id="FollowPath"):
        """The goal's handle."""
        self.probe.until(self._client.server_is_ready)
        goal = self.action.Goal(path=path, controller_id=controller_id)
        sent = self._client.send_goal_async(goal, lambda news: self.feedback.append(news.feedback))
        self.probe.until(sent.done)
        return sent.result()

    def outcome(self, handle):
        """The status and the result."""
        self.probe.until((asked := handle.get_result_async()).done)
        return asked.result().status, asked.result().result

    def publish_map(self, boxes=()):
        self._whole.publish(self._grid("map", boxes, (-3, -3), (9, 3)))

    def _grid(self, frame, boxes, low, high):
        cells, message = costmap(boxes, low, high)[0], OccupancyGrid()
        message.header.frame_id, message.data = frame, array("b", cells.tobytes())
        message.info.resolution, (message.info.height, message.info.width) = CELL, cells.shape
        set_time(message.header.stamp, self.now)
        set_pose(message.info.origin, *low)
        return message

    def _roll(self):
        if self.has_window:
            middle = np.round(np.array(self.pose[:2]) / CELL) * CELL
            self._local.publish(self._grid("odom", self.boxes, middle - 1.5, middle + 1.5))

    def _move(self):
        twist, now = self.twists[-1] if self.twists else Twist(), self.now
        (x, y, yaw), dt, self._time = self.pose, now - self._time, now
        way, travel = yaw + twist.angular.z * dt / 2, twist.linear.x * dt
        self.pose = [x + travel * math.cos(way), y + travel * math.sin(way), 2 * way - yaw]
        self.track.append(self.pose)
        odometry, item = Odometry(), TransformStamped(child_frame_id="odom")
        odometry.header.frame_id, odometry.twist.twist, item.header.frame_id = "odom", twist, "map"
        set_time(odometry.header.stamp, now)
        set_time(item.header.stamp, now)
        set_pose(odometry.pose.pose, *self.pose)
        if self.correction:
            item.transform.translation.x, item.transform.translation.y = self.correction
            self._transforms.publish(self._transforms.msg_type(transforms=[item]))
        self._odometry.publish(odometry)
        if self.people is not None:
            places = np.reshape(self.people, (-1, 1, 2))
            self._predicted.publish(native.encode(Predictions(now, [0.1], places, 0.25), "odom"))
