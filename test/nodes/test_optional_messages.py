"""Transforms, Ackermann commands and another stack's detections, with compiled messages."""

import math

import numpy as np
import pytest
from support.ros import MARGINS, Rig, Vehicle
from support.ros_builds import optional_messages
from support.ros_transforms import publisher, transforms
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from csrc_mpc_ros import Predictions, load_config
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.messages.vehicle import set_pose, set_time
from csrc_mpc_ros.nodes.common import process, topics


@pytest.fixture(scope="module", autouse=True)
def compiled(tmp_path_factory):
    with optional_messages(tmp_path_factory.mktemp("messages")):
        yield


def test_odometry_predictions_and_route_in_three_frames_are_brought_into_one(probe):
    rig, drawings = Rig(probe), probe.collect(MarkerArray, "markers")
    rig.frames = {"odometry": "odom", "predictions": "tower"}
    static, moving = publisher(probe, "/tf_static", topics.LATCHED), publisher(probe, "/tf")
    static.publish(transforms("map", "tower", 5, math.pi / 2))
    probe.start("controller_node", MARGINS)
    rig.brakes("invalid_input", "'odom'", "'map'")

    def localise():
        moving.publish(transforms("map", "odom", 20, stamp=process.now(probe.node)))

    timer = probe.node.create_timer(0.05, localise)
    rig.drives()
    timer.timer_period_ns = 10**9
    probe.diagnostics.clear()
    rig.commands.clear()
    probe.until(lambda: len(rig.commands) > 45)
    # The rig's pose never changes, so after a second the controller no longer calls that progress.
    statuses = {array.status[0].values[0].value for array in probe.diagnostics}
    assert statuses in ({"ok"}, {"yielding"}, {"ok", "yielding"})
    drawn = probe.next(drawings, lambda a: any(m.ns == "obstacles" for m in a.markers))
    places = {m.ns: (m.pose.position.x, m.pose.position.y) for m in drawn.markers}
    assert places["vehicle"] == pytest.approx((20, 0), abs=1.5)
    assert places["obstacles"] == pytest.approx((-85, 0))

    def carry_the_sensor():  # its transforms lag the predictions by 90 ms
        stamp = process.now(probe.node) - 0.09
        moving.publish(transforms("odom", "lidar", 20 * (stamp - start), stamp=stamp))

    def see_it_stand():
        stamp = process.now(probe.node)
        paths = Predictions(stamp, [0.1, 3.0], [[[-20 * (stamp - start), 50]] * 2], 0.5)
        rig.predicted.publish(native.encode(paths, "lidar"))

    def obstacle(drawing):
        found = [m.pose.position for m in drawing.markers if m.ns == "obstacles"]
        return found and found[0].y > 40 and (found[0].x, found[0].y)

    start, rig.silent = process.now(probe.node), "predictions"
    probe.node.create_timer(0.02, carry_the_sensor)
    probe.node.create_timer(0.05, see_it_stand)
    for _ in range(5):
        assert obstacle(probe.next(drawings, obstacle)) == pytest.approx((20, 50), abs=0.03)
    timer.cancel()
    rig.brakes("invalid_input", "'odom'", "not known")


def test_the_simulator_publishes_its_transform_and_drive_follows_the_command(probe):
    sent = probe.collect(topics.optional_message(topics.TRANSFORMS), "/tf")
    kind = topics.optional_message("ackermann_msgs/msg/AckermannDriveStamped")
    drives, vehicle = probe.collect(kind, "drive"), Vehicle(probe)
    for name in ("simulator_node", "predictor_node"):
        probe.start(name)
    controller = probe.start("controller_node", MARGINS)
    vehicle.moves()
    item = probe.next(sent).transforms[0]
    (odometry,) = probe.until(lambda: [m for m in vehicle.odometry if m.header == item.header])
    assert item.child_frame_id == odometry.child_frame_id
    assert item.transform.translation.x == odometry.pose.pose.position.x > 0

    drive, limits = probe.next(drives, lambda m: m.drive.speed > 1).drive, load_config().vehicle
    assert drive.steering_angle_velocity == pytest.approx(limits.max_steering_rate)
    assert (drive.acceleration, drive.jerk) == (limits.max_deceleration, limits.max_jerk)
    controller.stop()
    probe.until(lambda: drives[-1].drive.speed == 0)


def test_detections_in_a_moving_frame_are_predicted_in_the_fixed_one(probe):
    name = "vision_msgs/msg/Detection3DArray"
    kind, moving = topics.optional_message(name), publisher(probe, "/tf")
    detections = probe.publisher(kind, "obstacles/observed")
    answers = probe.collect(MultiDOFJointTrajectory, "obstacles/predicted", raw=True)
    probe.start("predictor_node", {"node.observed_type": name})
    start = process.now(probe.node)

    def see_a_parked_car():
        elapsed = (now := process.now(probe.node)) - start
        moving.publish(transforms("odom", "base_link", 3 * elapsed, stamp=now))
        car = topics.optional_message("vision_msgs/msg/Detection3D")(id="7")
        set_pose(car.bbox.center, 40 - 3 * (elapsed - 0.1), 2.0)
        car.bbox.size.x, car.bbox.size.y = 4.0, 2.0
        message = kind(detections=[car])
        message.header.frame_id = "base_link"
        set_time(message.header.stamp, now - 0.1)
        detections.publish(message)

    probe.node.create_timer(0.05, see_a_parked_car)

    def parked(data):
        seen = native.decode(data)
        return seen.ids == ("7",) and seen.poses[0, -1, :2] == pytest.approx([40, 2], abs=0.05)

    for _ in range(10):  # by then a wrong velocity would show
        seen = native.decode(probe.next(answers, parked))
    assert (seen.frame, seen.sizes.tolist()) == ("odom", [[4.0, 2.0]])


def test_a_laser_trackers_circles_are_predicted_and_its_walls_are_not(probe):
    name = "obstacle_detector/msg/Obstacles"
    kind, circle, segment = (
        topics.optional_message(f"obstacle_detector/msg/{part}")
        for part in ("Obstacles", "CircleObstacle", "SegmentObstacle")
    )
    walker = circle(uid=7, radius=0.5, true_radius=0.25, semclass="person")
    walker.center.x, walker.velocity.y = 4.0, 1.0
    message = kind(circles=[walker], segments=[segment(uid=8)])
    message.header.frame_id, message.header.stamp.sec = "odom", 10
    observed = probe.publisher(kind, "obstacles/observed")
    answers = probe.collect(MultiDOFJointTrajectory, "obstacles/predicted", raw=True)
    node = probe.start("predictor_node", {"node.observed_type": name})
    probe.node.create_timer(0.1, lambda: observed.publish(message))

    seen = native.decode(probe.next(answers))
    assert (seen.ids, seen.classes, seen.sizes[0, 0]) == (("7",), ("pedestrian",), 0.5)
    assert seen.poses[0, -1, :2] == pytest.approx([4, 3], abs=0.05)
    assert "walls" in node.log.read_text()


class Sensors:
    """Gives predictor_node markers and transforms, at stamps of the test's choosing."""

    def __init__(self, probe, parameters):
        self.probe, self.moving = probe, publisher(probe, "/tf")
        self._observed = probe.publisher(MarkerArray, "obstacles/observed")
        self._answers = probe.collect(MultiDOFJointTrajectory, "obstacles/predicted", raw=True)
        kind = {"node.observed_type": "visualization_msgs/msg/MarkerArray"}
        probe.start("predictor_node", kind | parameters)

    def connect(self):
        """Until an obstacle in the camera's frame can be placed, which takes every topic."""

        def greet():
            self.moving.publish(transforms("map", "odom", 0, stamp=1.0))
            self.moving.publish(transforms("odom", "base_link", 0, stamp=1.0))
            self.send(1.0, "camera", {"hello": (0, 0, 5)})

        timer = self.probe.node.create_timer(0.1, greet)
        self.probe.next(self._answers, lambda data: native.decode(data).ids == ("hello:0",))
        timer.cancel()

    def send(self, stamp, frame, places, sides=(1, 1, 1)):
        markers = [Marker(ns=name, type=Marker.CUBE) for name in places]
        for marker, place in zip(markers, places.values(), strict=True):
            marker.header.frame_id = frame
            set_time(marker.header.stamp, stamp)
            for vector, values in ((marker.pose.position, place), (marker.scale, sides)):
                vector.x, vector.y, vector.z = map(float, values)
        self._observed.publish(MarkerArray(markers=markers))

    def answer(self, stamp):
        def is_it(data):
            return abs(native.decode(data).stamp - stamp) < 1e-6

        return native.decode(self.probe.next(self._answers, is_it))


def test_obstacles_are_where_and_as_large_as_the_sensor_said(probe):
    mount = transforms("base_link", "camera", 0)
    turn = mount.transforms[0].transform.rotation
    turn.x, turn.y, turn.z, turn.w = -0.5, 0.5, -0.5, 0.5  # x right, y down, z ahead
    publisher(probe, "/tf_static", topics.LATCHED).publish(mount)
    settings = {"perception.max_height": 3.0, "perception.transform_wait": 1.0}
    sensors = Sensors(probe, settings)
    sensors.connect()
    moving = sensors.moving

    # A bus under a bridge, by a drain, in an optical frame.
    moving.publish(transforms("odom", "base_link", 0, stamp=10.0))
    scene = {"bus": (0, -1.5, 20), "bridge": (0, -7, 20), "over_drivable": (4, 0, 9)}
    sensors.send(10.0, "camera", scene, (2.5, 3, 12))
    seen = sensors.answer(10.0).observations()
    assert (seen.ids, seen.sizes.tolist()) == (["bus:0"], [[2.5, 12]])
    assert (*seen.positions[0], math.cos(seen.yaws[0])) == pytest.approx((20, 0, 0), abs=1e-6)

    # In a bend, the right transform comes after the detection.
    moving.publish(transforms("odom", "base_link", 0, stamp=19.91))
    sensors.send(20.0, "base_link", {"post": (25, 0, 0)})
    sent = process.now(probe.node)
    probe.until(lambda: process.now(probe.node) > sent + 0.1)
    moving.publish(transforms("odom", "base_link", 1, 0.05, stamp=20.01))
    expected = 0.9 + 25 * math.cos(0.045), 25 * math.sin(0.045)
    assert sensors.answer(20.0).poses[0, 0, :2] == pytest.approx(expected, abs=1e-3)

    # Localisation comes once a second, and corrects by 0.2 m.
    for step in range(20):
        stamp, shift = 30 + step / 10, 0.2 * (step >= 10)
        if step % 10 == 0:
            moving.publish(transforms("map", "odom", shift, stamp=stamp))
        moving.publish(transforms("odom", "base_link", step / 2, stamp=stamp))
        sensors.send(stamp, "base_link", {"near": (40 - step / 2, 0, 0)})
        sensors.answer(stamp)
        sensors.send(stamp + 0.05, "map", {"far": (60 + shift, 0, 0)})
        answer = sensors.answer(stamp + 0.05)
        assert answer.frame == "odom"
        assert answer.poses[:, -1, 0] == pytest.approx([40, 60], abs=1e-3)

    # Two sensors, of 20 and 150 ms latency.
    for stamp in 40 + np.arange(8) / 10:
        sensors.send(stamp - 0.02, "odom", {"fast": (0, 0, 0)})
        sensors.answer(stamp - 0.02)
        sensors.send(stamp - 0.15, "odom", {"slow": (2 * (stamp - 0.15), 9, 0)})
        answer = sensors.answer(stamp - 0.02)
    slow = answer.poses[answer.ids.index("slow:0"), -1, :2]
    assert slow == pytest.approx([2 * (answer.stamp + 3), 9], abs=0.05)
