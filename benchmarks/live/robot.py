"""A robot that shuttles through the scenario `building`, with the topics that Nav2 gives it."""

import math
import time
from array import array
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav2_msgs.action import FollowPath
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.action import ActionClient
from rosgraph_msgs.msg import Clock
from scipy.ndimage import distance_transform_edt
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage
from trajectory_msgs.msg import JointTrajectory

from csrc_mpc_ros.config.nav2_trees import OF_NAVIGATOR
from csrc_mpc_ros.messages.cdr import grid_bytes
from csrc_mpc_ros.messages.vehicle import controls_of, fill_odometry, set_pose, set_time
from csrc_mpc_ros.nodes.common import topics
from csrc_mpc_ros.sim.plant import Plant
from csrc_mpc_ros.sim.scenario_file import load_scenario
from csrc_mpc_ros.sim.world import World

SCENARIO = load_scenario("building")
CELL, WINDOW = 0.05, 60  # m, and the cells along the local costmap, as in Nav2's stock settings
WALK = 19.0  # s after which the people turn round


def inflated(lethal: np.ndarray) -> np.ndarray:
    if not lethal.any():
        return np.zeros(lethal.shape, np.int8)
    distance = CELL * distance_transform_edt(~lethal)
    decay = 98 * np.exp(-3 * (distance - 0.22))
    return np.select([lethal, distance <= 0.22, distance <= 0.7], [100, 99, decay]).astype(np.int8)


def marked(points: np.ndarray, corner: complex, shape: tuple[int, int]) -> np.ndarray:
    at = (points - corner) / CELL
    edges = [np.arange(size + 1) for size in shape]
    return np.histogram2d(at.imag, at.real, edges)[0] > 0


def link(stamp: float, parent: str, child: str, pose: Any = None) -> TFMessage:
    item = TransformStamped(child_frame_id=child)
    item.header.frame_id = parent
    set_time(item.header.stamp, stamp)
    if pose:
        shift, item.transform.rotation = item.transform.translation, pose.orientation
        shift.x, shift.y = pose.position.x, pose.position.y
    return TFMessage(transforms=[item])


class Robot:
    """With a `clock_rate` (Hz) it publishes /clock. The global costmap is `side` cells square."""

    def __init__(self, node: Any, clock_rate: float, side: int) -> None:
        self._config, self._began = SCENARIO.config(), time.time()
        self._zero = self._began if clock_rate else 0.0
        self._world = World(SCENARIO, self._config, 0)
        self._plant = Plant(self._config.vehicle, SCENARIO.start, 0.5, SCENARIO.mismatch)
        self._route = self._along(np.array(SCENARIO.route) @ (1, 1j))
        self._returns = np.empty(0, complex)
        self.scans: dict[int, int] = {}  # when each was sent (ns), by its stamp (ms)
        self.driven = 0.0  # m

        ends = np.reshape(SCENARIO.walls, (-1, 2, 2)) @ (1, 1j)
        self._corner, self._cells = -7 - 10j, np.zeros((side, side), np.int8)
        walls = np.concatenate([self._along(pair) for pair in ends])
        self._cells[:400, :600] = inflated(marked(walls, self._corner, (400, 600)))

        kinds = {"odom": Odometry, "scan": LaserScan, "/tf": TFMessage, "/clock": Clock}
        self._out = {name: node.create_publisher(kind, name, 10) for name, kind in kinds.items()}
        for name in ("map", "local_map"):
            self._out[name] = node.create_publisher(OccupancyGrid, name, topics.LATCHED)
        static = node.create_publisher(TFMessage, "/tf_static", topics.LATCHED)
        static.publish(link(0.0, "base_link", "laser"))
        self._follow = ActionClient(node, FollowPath, "controller_node/follow_path")
        node.create_subscription(JointTrajectory, "command", self._on_command, 10)
        # No period is a multiple of another, so that the messages meet at every phase.
        periods = {self._move: 0.01999, self._scan: 0.0999, self._local: 0.497}
        periods |= {self._global: 0.991, self._goal: 0.983}
        for callback, period in (
            periods | ({self._tick: 1 / clock_rate} if clock_rate else {})
        ).items():
            node.create_timer(period, callback)

    @staticmethod
    def _along(corners: np.ndarray) -> np.ndarray:
        way = np.append(0, np.abs(np.diff(corners)).cumsum())
        return np.interp(np.arange(0, way[-1], CELL), way, corners)

    @property
    def _place(self) -> complex:
        return complex(*self._plant.state[:2])

    def _advance(self) -> float:
        """Moves the robot, and gives the time for a stamp."""
        now, before = time.time(), self._place
        self._plant.advance_to(now - self._began)
        self.driven += abs(self._place - before)
        return now - self._zero

    def _on_command(self, message: JointTrajectory) -> None:
        self._advance()
        self._plant.command(*controls_of(message))

    def _tick(self) -> None:
        message = Clock()
        set_time(message.clock, time.time() - self._zero)
        self._out["/clock"].publish(message)

    def _move(self) -> None:
        now, message = self._advance(), Odometry(child_frame_id="base_link")
        message.header.frame_id = "odom"
        set_time(message.header.stamp, now)
        fill_odometry(message, self._config, self._plant.state)
        self._out["/tf"].publish(link(now, "odom", "base_link", message.pose.pose))
        self._out["odom"].publish(message)

    def _scan(self) -> None:
        now, pose = self._advance(), self._plant.state[:3]
        scan = self._world.scan(WALK - abs(self._plant.time % (2 * WALK) - WALK), pose)
        angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        hit = np.isfinite(scan.ranges)
        self._returns = self._place + scan.ranges[hit] * np.exp(1j * (angles[hit] + pose[2]))
        message = LaserScan(angle_min=angles[0], angle_max=angles[-1])
        message.angle_increment, message.range_max = scan.angle_increment, float(scan.range_max)
        message.header.frame_id, message.ranges = "laser", array("f", scan.ranges.tolist())
        set_time(message.header.stamp, now)
        self._out["/tf"].publish(link(now + 1, "map", "odom"))  # as AMCL stamps it
        self.scans[round(now * 1e3)] = time.time_ns()
        self._out["scan"].publish(message)

    def _window(self) -> tuple[complex, np.ndarray]:
        """The corner and the cells of what the laser has marked round the robot."""
        at = self._place / CELL - WINDOW / 2 * (1 + 1j)
        corner = CELL * complex(math.floor(at.real), math.floor(at.imag))
        return corner, inflated(marked(self._returns, corner, (WINDOW, WINDOW)))

    def _send_grid(self, topic: str, frame: str, corner: complex, cells: np.ndarray) -> None:
        grid = cells, CELL, (corner.real, corner.imag, 0.0)
        self._out[topic].publish(grid_bytes(self._advance(), frame, grid))

    def _local(self) -> None:
        self._send_grid("local_map", "odom", *self._window())

    def _global(self) -> None:
        (corner, window), cells = self._window(), self._cells.copy()
        at = (corner - self._corner) / CELL
        part = cells[round(at.imag) :, round(at.real) :][:WINDOW, :WINDOW]
        np.maximum(part, window, out=part)
        self._send_grid("map", "map", self._corner, cells)

    def _goal(self) -> None:
        """The rest of the route, anew each second as from Nav2's planner."""
        if abs(self._route[-1] - self._place) < 0.7:
            self._route = self._route[::-1]
        rest, goal = self._route[np.abs(self._route - self._place).argmin() :], FollowPath.Goal()
        goal.path.header.frame_id, goal.controller_id = "map", OF_NAVIGATOR
        for point in rest:
            goal.path.poses.append(PoseStamped())
            set_pose(goal.path.poses[-1].pose, point.real, point.imag)
        if self._follow.server_is_ready():
            self._follow.send_goal_async(goal)
