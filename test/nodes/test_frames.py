"""A route stays where it was put, whatever the transforms and the vehicle do afterwards."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from support.ros import MARGINS, Rig
from support.ros_builds import optional_messages
from support.ros_transforms import publisher, transforms
from visualization_msgs.msg import MarkerArray

from csrc_mpc_ros.messages.vehicle import set_pose
from csrc_mpc_ros.nodes.common import process, topics
from csrc_mpc_ros.nodes.controller_node import ControllerNode

RADIUS, SPEED = 6.0, 10.0
LAP = 2 * math.pi * RADIUS


@pytest.fixture(scope="module", autouse=True)
def compiled(tmp_path_factory):
    with optional_messages(tmp_path_factory.mktemp("messages"), ["tf2_msgs"]):
        yield


def send_path(rig, frame, points):
    path = Path(poses=[PoseStamped() for _ in points])
    path.header.frame_id = frame
    for item, point in zip(path.poses, points, strict=True):
        set_pose(item.pose, *point)
    plan = rig.probe.publisher(Path, "plan")
    rig.probe.until(plan.get_subscription_count)
    plan.publish(path)


def on_circle(distance, shift=0.0):
    angle = distance / RADIUS
    return shift + RADIUS * math.sin(angle), RADIUS * (1 - math.cos(angle)), angle


def test_a_gap_in_localisation_brakes_and_keeps_the_laps_that_were_driven(probe):
    rig, moving, lag = Rig(probe), publisher(probe, "/tf"), 0.0
    drawings = probe.collect(MarkerArray, "markers")
    rig.frames["odometry"], rig.speed = "odom", 0.0
    controller = probe.host(ControllerNode, MARGINS)._controller

    def localise():
        moving.publish(transforms("map", "odom", 200, stamp=process.now(probe.node) - lag))

    def remains(laps):
        return controller.distance_to_goal == pytest.approx(laps * LAP, abs=3)

    probe.node.create_timer(0.05, localise)
    rig.says("ok")
    send_path(rig, "map", [on_circle(s, 200) for s in np.linspace(0, 3 * LAP, 200)])
    probe.until(lambda: remains(3))
    start, rig.speed = process.now(probe.node), SPEED
    rig.pose = lambda now: on_circle(min(SPEED * (now - start), 1.25 * LAP))
    probe.until(lambda: remains(1.75))
    rig.speed, lag = 0.0, 6.0
    rig.brakes("invalid_input", "'odom'", "not known")
    (vehicle, *_) = [m for m in probe.next(drawings).markers if m.ns == "vehicle"]
    assert vehicle.header.frame_id == "map" and vehicle.pose.position.x > 190
    lag = 0.0
    probe.next(probe.diagnostics, lambda a: a.status[0].values[0].value != "invalid_input")
    assert remains(1.75)


@pytest.mark.parametrize(
    ("frame", "points", "end"),
    [("base_link", [(9, 0)], 29), ("base_link", [(0, 0), (9, 0)], 29), ("mast", [(9, 0)], 31)],
)
def test_a_route_in_a_frame_of_the_vehicle_stays_where_it_was_given(probe, frame, points, end):
    rig, moving = Rig(probe), publisher(probe, "/tf")
    publisher(probe, "/tf_static", topics.LATCHED).publish(transforms("base_link", "mast", 2))
    rig.speed, rig.pose = 0.0, lambda now: (20.0, 0.0, 0.0)
    controller = probe.host(ControllerNode, MARGINS)._controller

    def carry():
        now = process.now(probe.node)
        moving.publish(transforms("map", "base_link", rig.pose(now)[0], stamp=now))

    probe.node.create_timer(0.02, carry)
    rig.says("ok")
    send_path(rig, frame, points)
    probe.until(lambda: controller.distance_to_goal < 15)
    start, rig.speed = process.now(probe.node), SPEED
    rig.pose = lambda now: (min(20 + SPEED * (now - start), end), 0.0, 0.0)
    probe.until(lambda: rig.pose(process.now(probe.node))[0] == end)
    rig.speed = 0.0
    rig.says("arrived")


def test_a_goal_in_base_link_needs_no_transform_and_follows_the_heading(probe):
    rig = Rig(probe)
    rig.speed, rig.pose = 0.0, lambda now: (5.0, 5.0, math.pi / 2)
    controller = probe.host(ControllerNode, MARGINS)._controller
    probe.until(lambda: controller.distance_to_goal < math.inf)
    send_path(rig, "base_link", [(9, 0)])
    probe.until(lambda: controller.distance_to_goal < 15)
    rig.pose = lambda now: (5.0, 14.0, math.pi / 2)
    rig.says("arrived")
