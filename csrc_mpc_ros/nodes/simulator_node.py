"""`simulator_node`: a scenario's vehicle, obstacles and perception, in real time."""

import itertools
import math
import sys
from array import array
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.node import Node
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState, LaserScan
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory

from csrc_mpc_ros.bags.writer import BagWriter
from csrc_mpc_ros.config import Config, updated
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import native, scans
from csrc_mpc_ros.messages.vehicle import JOINTS, controls_of, fill_odometry, set_pose, set_time
from csrc_mpc_ros.nodes.common import process, topics
from csrc_mpc_ros.nodes.common.parameters import Parameters, given_to
from csrc_mpc_ros.nodes.common.scanning import scan_topics
from csrc_mpc_ros.sim.plant import Plant
from csrc_mpc_ros.sim.scenario import Laser
from csrc_mpc_ros.sim.scenario_file import load_scenario
from csrc_mpc_ros.sim.world import WATCHED, World

_USED = ("simulator", "vehicle", "obstacles", "node.odometry_point", "node.scan_topics")
_FRAME = "map"
_CLOCK_STEP = 0.01  # s
_POSES = 100  # of the odometry are kept, for a scan that comes late


def _header(time: float) -> Header:
    header = Header(frame_id=_FRAME)
    set_time(header.stamp, time)
    return header


def _keep_time(node: Node) -> None:
    """Publish /clock, from zero. It slows down where the machine cannot keep up."""
    publisher, steps = node.create_publisher(Clock, "/clock", 1), itertools.count(1)

    def step() -> None:
        message = Clock()
        set_time(message.clock, next(steps) * _CLOCK_STEP)
        publisher.publish(message)

    process.every(node, _CLOCK_STEP, step)


def _transform(odometry: Odometry) -> TransformStamped:
    result = TransformStamped(header=odometry.header, child_frame_id=odometry.child_frame_id)
    pose, shift = odometry.pose.pose, result.transform.translation
    shift.x, shift.y, result.transform.rotation = pose.position.x, pose.position.y, pose.orientation
    return result


class SimulatorNode(Node):
    """After the first command the obstacles move for `WATCHED` seconds; then the route goes out.

    The route's stamp is the scenario's time 0.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__("simulator_node", **options)
        scenario = load_scenario(updated(Config(), given_to(self)).simulator.scenario)
        self._config = config = Parameters(self, fixed=_USED, defaults=scenario.parameters).config
        settings, now = config.simulator, process.now(self)
        lasers = scan_topics(self, config) or (["scan"] if scenario.laser else [])
        if lasers and not scenario.laser:
            scenario = replace(scenario, laser=Laser())
        self._scenario, self._world = scenario, World(scenario, config, settings.seed)
        self._plant = Plant(
            config.vehicle, scenario.start, settings.command_timeout, scenario.mismatch
        )
        self._plant_zero = now
        self._zero = None if settings.wait_for_controller else now + WATCHED
        self._under_way, self._seen_at = False, -math.inf

        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self._joints = self.create_publisher(JointState, "joint_states", 10)
        self._lasers = [self.create_publisher(LaserScan, name, 10) for name in lasers]
        self._poses: deque[tuple[float, ...]] = deque(maxlen=_POSES)  # time, x, y and yaw
        views = {"truth": self._world.truth} | ({} if lasers else {"observed": self._world.observe})
        self._views = [
            (self.create_publisher(MultiDOFJointTrajectory, f"obstacles/{name}", 10), view)
            for name, view in views.items()
        ]
        self._route = self.create_publisher(Path, "plan", topics.LATCHED)
        transforms = topics.optional_message(topics.TRANSFORMS)
        self._transforms: Any = transforms and self.create_publisher(transforms, "/tf", 100)
        self._body_frame = f"{self.get_namespace()}/base_link".lstrip("/")  # /tf is shared
        if self.get_parameter("use_sim_time").value:
            _keep_time(self)
        if grid := scenario.grid():
            walls = self.create_publisher(OccupancyGrid, "map", topics.LATCHED)
            walls.publish(topics.grid_message(now, _FRAME, grid))
        self.create_subscription(JointTrajectory, "command", self._on_command, topics.stream(5))
        self.create_timer(1 / settings.rate, self._tick)
        self._bag = BagWriter(settings.record) if settings.record else None
        waiting = " Waiting for a controller." if self._zero is None else ""
        self.get_logger().info(f"Ready, with the scenario '{scenario.name}'.{waiting}")

    def destroy_node(self) -> None:
        if bag := self._bag:
            self._bag = None
            bag.close()
            self.get_logger().info(f"Wrote {bag.path}.")
        super().destroy_node()

    def _advance(self, now: float) -> bool:
        """Move the vehicle. One that starts at speed is held until time 0, and gives False."""
        if self._scenario.start[3] and not self._under_way:
            self._plant_zero = now
            return False
        self._plant.advance_to(now - self._plant_zero)
        return True

    def _on_command(self, message: JointTrajectory) -> None:
        now = process.now(self)
        try:
            controls = controls_of(message)
        except InputError as error:
            self.get_logger().warning(str(error), throttle_duration_sec=5.0)
            return
        if self._zero is None:
            self._zero = now + WATCHED
        if self._advance(now):
            self._plant.command(*controls)

    def _tick(self) -> None:
        now = process.now(self)
        self._advance(now)
        if not self._under_way and self._zero is not None and now >= self._zero:
            self._under_way = True
            self._send_route(self._zero)
        self._send_state(now)
        zero, sensing = self._zero or 0.0, self._scenario.perception
        # On the scenario's own grid of frames.
        time = math.floor((now - sensing.latency - zero) * sensing.rate) / sensing.rate
        if zero + time > self._seen_at and (self._zero is None or sensing.delivers(time)):
            self._seen_at = zero + time
            self._send_obstacles(self._seen_at, -WATCHED if self._zero is None else time)

    def _send_route(self, stamp: float) -> None:
        path = Path(header=_header(stamp))
        for x, y in self._scenario.route:
            path.poses.append(PoseStamped(header=path.header))
            set_pose(path.poses[-1].pose, x, y)
        self._route.publish(path)

    def _send_state(self, now: float) -> None:
        header, state = _header(now), self._plant.state
        actuators = [float(value) for value in state[4:]]
        self._joints.publish(JointState(header=header, name=JOINTS, position=actuators))
        odometry = Odometry(header=header, child_frame_id=self._body_frame)
        fill_odometry(odometry, self._config, state)
        if self._lasers:
            place = odometry.pose.pose.position
            self._poses.append((now, place.x, place.y, state[2]))
        if self._transforms:
            self._transforms.publish(self._transforms.msg_type(transforms=[_transform(odometry)]))
        self._send(self._odometry, "nav_msgs/msg/Odometry", now, serialize_message(odometry))

    def _send_obstacles(self, stamp: float, time: float) -> None:
        if self._lasers:
            self._send_scans(stamp, time)
        for publisher, view in self._views:
            data = native.encode(replace(view(time), stamp=stamp), _FRAME)
            self._send(publisher, native.TYPE, stamp, data)

    def _send_scans(self, stamp: float, time: float) -> None:
        """The laser is at the odometry's point. Several topics each get a sector of its circle."""
        times, *columns = np.array(self._poses).T
        scan = self._world.scan(time, [float(np.interp(stamp, times, c)) for c in columns])
        sectors = np.array_split(np.arange(len(scan.ranges)), len(self._lasers))
        for publisher, beams in zip(self._lasers, sectors, strict=True):
            first, last = (scan.angle_min + scan.angle_increment * beams[[0, -1]]).tolist()
            message = LaserScan(header=_header(stamp), angle_min=first, angle_max=last)
            message.header.frame_id, message.angle_increment = (
                self._body_frame,
                scan.angle_increment,
            )
            message.range_min, message.range_max = scan.range_min, float(scan.range_max)
            message.ranges = array("f", scan.ranges[beams].tolist())
            self._send(publisher, scans.TYPE, stamp, serialize_message(message))

    def _send(self, publisher: Any, type_name: str, time: float, data: bytes) -> None:
        publisher.publish(data)
        if self._bag and self._zero is not None:
            self._bag.write(publisher.topic_name, type_name, time, data)


def main() -> int:
    return process.run(lambda: process.spin(SimulatorNode()))


if __name__ == "__main__":
    sys.exit(main())
