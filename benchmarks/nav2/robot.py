"""Our simulator's plant and laser as a Nav2 robot, in real time, with a client for its goals."""

import cmath
import math
import time
from array import array

import numpy as np
import rclpy
from action_msgs.srv import CancelGoal
from crowd.people import DT
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, Twist
from nav2_msgs.action import NavigateToPose
from nav2_msgs.srv import ClearEntireCostmap
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from csrc_mpc_ros.config.control import VehicleConfig
from csrc_mpc_ros.messages.vehicle import set_pose, set_time
from csrc_mpc_ros.sim.laser import legs_of, ranges_of
from csrc_mpc_ros.sim.plant import Plant
from csrc_mpc_ros.sim.scenario import Laser
from nav2.goals import Nobody

TICK, _TICKS_A_SCAN = 0.02, 5  # Odometry comes at 50 Hz, and scans at 10 Hz.
_LASER, _LASER_HEIGHT = Laser(range=20.0), 0.2  # Every wall is in range, so every beam clears.
_SPEED_LAG, _COMMAND_TIMEOUT = 0.06, 0.5  # s
_CARRY_SPEED, _CARRY_YAW_RATE = 0.7, 1.6  # m/s and rad/s
_BASE = VehicleConfig(  # It can do a little more than Nav2's velocity smoother lets through.
    model="differential",
    length=0.44,
    width=0.44,
    max_speed=0.6,
    max_reverse_speed=0.6,
    max_yaw_rate=2.2,
    max_yaw_acceleration=6.0,
    max_acceleration=3.0,
    max_deceleration=3.0,
    max_jerk=60.0,
    actuator_delay=0.0,
)


def _link(parent, child, height=0.0):
    link = TransformStamped(child_frame_id=child)
    link.header.frame_id, link.transform.translation.z = parent, height
    return link


class Robot:
    """Odometry is exact, and counts from the first pose. Time passes only in `tick`."""

    def __init__(self, site, place, yaw):
        self._edges, self._origin = site.edges(), (place, yaw)
        self._plant = Plant(_BASE, (place.real, place.imag, yaw, 0.0, 0.0, 0.0))
        self._node = node = rclpy.create_node("robot", start_parameter_services=False)
        self._executor, self._clients = SingleThreadedExecutor(), {}
        self._executor.add_node(node)
        self._tf = node.create_publisher(TFMessage, "tf", 100)
        self._odom = node.create_publisher(Odometry, "odom", 10)
        self._scan = node.create_publisher(LaserScan, "scan", 10)
        self._initial = node.create_publisher(PoseWithCovarianceStamped, "initialpose", 1)
        latched = rclpy.qos.QoSProfile(depth=1, durability=rclpy.qos.DurabilityPolicy(1))
        mounts = [_link("base_footprint", "base_link"), _link("base_link", "laser", _LASER_HEIGHT)]
        node.create_publisher(TFMessage, "tf_static", latched).publish(TFMessage(transforms=mounts))
        node.create_subscription(Twist, "cmd_vel", self._on_command, 1)
        node.create_subscription(Twist, "cmd_vel_nav", self._on_request, 5)
        self._odometry = Odometry(child_frame_id="base_footprint")
        self._odometry.header.frame_id = "odom"
        self._transforms = TFMessage(transforms=[_link("odom", "base_footprint")])
        self._command, self._heard, self._request = (0.0, 0.0), -math.inf, (0.0, 0.0)
        self._random, self._zero, self._ticks = np.random.default_rng(0), time.time(), 0
        self.requests = 0  # counts the commands that the controller has sent
        self.meet(Nobody())

    @property
    def now(self):
        return self._ticks * TICK

    @property
    def place(self):
        return complex(*self._plant.state[:2])

    @property
    def yaw(self):
        return self._plant.state[2]

    def close(self):
        self._executor.shutdown()
        self._node.destroy_node()

    def meet(self, people, first_step=0, last_step=math.inf):
        """These people take the place of those before, and a new record begins."""
        self._people, self._step, self._last_step = people, first_step, last_step
        self._step_at, self._seen, self._before = self.now, people.at(first_step), {}
        self.track, self.crowd, self.lateness = [], [], []

    def _on_command(self, twist):
        self._command, self._heard = (twist.linear.x, twist.angular.z), self.now

    def _on_request(self, twist):
        self._request, self.requests = (twist.linear.x, twist.angular.z), self.requests + 1

    def tick(self, carried_to=None):
        self._ticks += 1
        early = self._zero + self.now - time.time()
        time.sleep(max(early, 0))
        self.lateness.append(time.time() - self._zero - self.now)
        if carried_to:
            self._plant.state = carried_to
        else:
            self._drive()
        if self.now >= self._step_at + DT - 1e-6 and self._step < self._last_step:
            self._walk()
        self._send_odometry()
        if self._ticks % _TICKS_A_SCAN == 0:
            self._send_scan()
        for _ in range(2):
            self._executor.spin_once(timeout_sec=0)

    def _drive(self):
        plant, is_fresh = self._plant, self.now - self._heard < _COMMAND_TIMEOUT
        speed, yaw_rate = self._command if is_fresh else (0.0, 0.0)
        push = (speed - plant.state[3]) / _SPEED_LAG
        plant.command((yaw_rate - plant.state[4]) / TICK, (push - plant.state[5]) / TICK, TICK)
        plant.advance_to(plant.time + TICK)

    def _walk(self):
        state = self._plant.state
        self._before = dict(zip(*self._seen[:2], strict=True))
        self._people.advance(self.place, cmath.rect(state[3], self.yaw))
        self._step, self._step_at = self._step + 1, self._step_at + DT
        numbers, places, ages = self._seen = self._people.at(self._step)
        self.track.append((self._step, *state[:5], *self._request))
        steps = np.full(len(numbers), self._step)
        self.crowd.append(np.column_stack([steps, numbers, places.real, places.imag, ages]))

    def _send_odometry(self):
        odometry, link = self._odometry, self._transforms.transforms[0]
        place = (self.place - self._origin[0]) * cmath.rect(1, -self._origin[1])
        set_time(odometry.header.stamp, self._zero + self.now)
        set_pose(odometry.pose.pose, place.real, place.imag, self.yaw - self._origin[1])
        twist, shift = odometry.twist.twist, link.transform.translation
        twist.linear.x, twist.angular.z = map(float, self._plant.state[3:5])
        link.header.stamp, shift.x, shift.y = odometry.header.stamp, place.real, place.imag
        link.transform.rotation = odometry.pose.pose.orientation
        self._tf.publish(self._transforms)
        self._odom.publish(odometry)

    def _send_scan(self):
        legs = [np.zeros((0, 3))]
        for number, place in zip(*self._seen[:2], strict=True):
            velocity = (place - self._before.get(number, place)) / DT
            place += velocity * min(self.now - self._step_at, DT)
            legs.append(legs_of(place, velocity, self._step * DT, float(number)))
        pose, step = self._plant.state[:3], math.tau / _LASER.beams
        ranges = ranges_of(_LASER, pose, np.vstack(legs), self._edges, self._random)
        scan = LaserScan(angle_min=-math.pi, angle_max=math.pi - step, angle_increment=step)
        scan.header.frame_id, scan.header.stamp = "laser", self._odometry.header.stamp
        scan.range_min, scan.range_max = 0.05, _LASER.range
        scan.ranges = array("f", ranges.astype(np.float32).tobytes())
        self._scan.publish(scan)

    def wait(self, seconds, until=lambda: False):
        end = self.now + seconds
        while self.now < end - 1e-6 and not until():
            self.tick()
        return until()

    def carry(self, places, yaw):
        """Push the robot through some places and turn it, so that its odometry never jumps."""
        for place in places:
            way, turn = place - self.place, math.remainder(yaw - self.yaw, math.tau)
            ticks = math.ceil(max(abs(way) / _CARRY_SPEED, abs(turn) / _CARRY_YAW_RATE) / TICK)
            for _ in range(ticks):
                there, heading = self.place + way / ticks, self.yaw + turn / ticks
                speed = (way * cmath.rect(1, -heading)).real / ticks / TICK
                self.tick((there.real, there.imag, heading, speed, turn / ticks / TICK, 0.0))
        self._plant.state = (*self._plant.state[:3], 0.0, 0.0, 0.0)

    def _client(self, kind, name):
        if name not in self._clients:
            self._clients[name] = self._node.create_client(kind, name)
        return self._clients[name]

    def _call(self, kind, name, request=None, patience=5.0):
        """The answer, or None if there is none in time."""
        client = self._client(kind, name)
        if not self.wait(patience, client.service_is_ready):
            return None
        future = client.call_async(request or kind.Request())
        self.wait(patience, future.done)
        return future.result()

    def is_active(self):
        self._client(NavigateToPose.Impl.GetResultService, "navigate_to_pose/_action/get_result")
        answer = self._call(Trigger, "lifecycle_manager_navigation/is_active")
        return bool(answer and answer.success)

    def clear_costmaps(self):
        for name in ("local_costmap", "global_costmap"):
            self._call(ClearEntireCostmap, f"{name}/clear_entirely_{name}")

    def tell_pose(self, place, yaw, spread):
        """Tell AMCL where the robot is, as RViz does."""
        message = PoseWithCovarianceStamped()
        message.header.frame_id, message.header.stamp = "map", self._odometry.header.stamp
        set_pose(message.pose.pose, place.real, place.imag, yaw)
        message.pose.covariance[[0, 7, 35]] = spread**2, spread**2, (spread / 2) ** 2
        self._initial.publish(message)

    def send_goal(self, place, yaw):
        """The future of the result, or None if the goal is not taken.

        The action's services are called directly, to spare decoding its feedback at 100 Hz.
        """
        sending, getting = NavigateToPose.Impl.SendGoalService, NavigateToPose.Impl.GetResultService
        request = sending.Request()
        request.goal_id.uuid = self._random.integers(256, size=16, dtype=np.uint8)
        request.goal.pose.header.frame_id = "map"
        set_pose(request.goal.pose.pose, place.real, place.imag, yaw)
        answer = self._call(sending, "navigate_to_pose/_action/send_goal", request)
        if not (answer and answer.accepted):
            return None
        client = self._client(getting, "navigate_to_pose/_action/get_result")
        return client.call_async(getting.Request(goal_id=request.goal_id))

    def cancel(self):
        self._call(CancelGoal, "navigate_to_pose/_action/cancel_goal")
