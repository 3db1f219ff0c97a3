"""Transforms, Ackermann commands and another stack's detections, with compiled messages."""

import math

import pytest
from geometry_msgs.msg import TransformStamped
from support.ros import MARGINS, Rig, Vehicle
from support.ros_builds import optional_messages
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from csrc_mpc_ros import load_config
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.messages.vehicle import set_pose, set_time
from csrc_mpc_ros.nodes import process, topics


@pytest.fixture(scope="module", autouse=True)
def compiled(tmp_path_factory):
    with optional_messages(tmp_path_factory.mktemp("messages")):
        yield


def transforms(parent, child, x, yaw=0.0, stamp=0.0):
    item = TransformStamped(child_frame_id=child)
    item.header.frame_id, item.transform.translation.x = parent, float(x)
    item.transform.rotation.z, item.transform.rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    set_time(item.header.stamp, stamp)
    return topics.optional_message(topics.TRANSFORMS)(transforms=[item])


def publisher(probe, topic, qos=100):
    return probe.publisher(topics.optional_message(topics.TRANSFORMS), topic, qos)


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
    drawn = probe.next(drawings, lambda a: any(m.ns == "obstacles" for m in a.markers))
    places = {m.ns: (m.pose.position.x, m.pose.position.y) for m in drawn.markers}
    assert places["vehicle"] == pytest.approx((20, 0), abs=1.5)
    assert places["obstacles"] == pytest.approx((-85, 0))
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
