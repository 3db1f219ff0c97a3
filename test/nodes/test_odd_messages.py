"""The three nodes get messages that no sound publisher sends, and drive on after them."""

import math

import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState
from support.ros import MARGINS, Rig, reports
from support.ros_builds import optional_messages
from support.ros_transforms import transforms
from trajectory_msgs.msg import MultiDOFJointTrajectory

from csrc_mpc_ros import Observations
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.nodes.common import process

NUMBERS = math.nan, math.inf, 1e308, -1e200, 0.0
STAMPS = (2**31 - 1, 2**32 - 1), (-(2**31), 0)


@pytest.fixture(scope="module", autouse=True)
def compiled(tmp_path_factory):
    with optional_messages(tmp_path_factory.mktemp("messages"), ["tf2_msgs"]):
        yield


def spoil(number, place, turn):
    place.x = turn.z = number
    place.y = turn.w = -number


def grid(side, resolution=1.0):
    message = OccupancyGrid(data=[0] * side**2)
    message.info.width = message.info.height = side
    message.info.resolution = resolution
    message.info.origin.position.x = message.info.origin.position.y = -side / 2
    return message


def odd_messages(now):
    """Each with its topic."""
    for number in NUMBERS:
        odometry, goal, cells = Odometry(), PoseStamped(), grid(3)
        for pose in (odometry.pose.pose, goal.pose, cells.info.origin):
            spoil(number, pose.position, pose.orientation)
        odometry.header.frame_id, odometry.twist.twist.linear.x = "odom", number
        link = transforms("map", "odom", 0, stamp=now())
        spoil(
            number, link.transforms[0].transform.translation, link.transforms[0].transform.rotation
        )
        yield from (("odom", odometry), ("/tf", link), ("map", cells), ("goal_pose", goal))
        yield "plan", Path(poses=[PoseStamped(), goal, goal])
        yield "joint_states", JointState(name=["acceleration"], position=[number])
        seen = Observations(now(), [[number, -number]], ["a"])
        yield "obstacles/observed", native.encode(seen, "map")
    for stamp in STAMPS:
        odometry, seen, link = Odometry(), MultiDOFJointTrajectory(), transforms("map", "odom", 0)
        for header in (odometry.header, seen.header, link.transforms[0].header):
            header.stamp.sec, header.stamp.nanosec = stamp
        yield from (("odom", odometry), ("/tf", link))
        yield from (("obstacles/observed", seen), ("obstacles/predicted", seen))
    yield from (("map", grid(0)), ("map", grid(1, 0.0)), ("map", grid(1, 999.0)))
    yield "obstacles/observed", MultiDOFJointTrajectory(joint_names=["@", "/@x", "a@nanx-1"])
    data = serialize_message(Odometry(child_frame_id="zzzz"))
    yield from (("odom", data[:40]), ("odom", data.replace(b"zzzz", b"\xff\xfe\xc3z")))
    for parent, child in (("odom", "map"), ("odom", "odom"), ("", "")):
        yield "/tf", transforms(parent, child, 1, stamp=now())


def test_no_node_dies_and_the_vehicle_drives_on(probe):
    rig, kinds = Rig(probe), {"/tf": type(transforms("", "", 0)), "odom": Odometry}
    kinds |= {"map": OccupancyGrid, "goal_pose": PoseStamped, "plan": Path}
    kinds |= {"joint_states": JointState}
    kinds |= dict.fromkeys(("obstacles/observed", "obstacles/predicted"), MultiDOFJointTrajectory)
    publishers = {topic: probe.publisher(kind, topic) for topic, kind in kinds.items()}
    rig.predicted, rig.frames["odometry"] = publishers["obstacles/observed"], "odom"
    names = "controller_node", "predictor_node", "monitor_node"
    nodes = [probe.start(name, MARGINS) for name in names]

    def now():
        return process.now(probe.node)

    def have_ended():
        return [node.log.read_text() for node in nodes if node.process.poll() is not None]

    link = publishers["/tf"]
    probe.node.create_timer(0.05, lambda: link.publish(transforms("map", "odom", 0, stamp=now())))
    rig.drives()
    reports(probe, f"{probe.namespace}/monitor_node", "ok")
    for topic, message in odd_messages(now):
        publishers[topic].publish(message)
        rig.commands.clear()
        probe.until(lambda: len(rig.commands) > 2 or have_ended())
        assert not have_ended(), (topic, message)
    publishers["map"].publish(grid(200))
    rig.reset()
    rig.frames["odometry"] = "odom"
    rig.drives()
    reports(probe, f"{probe.namespace}/monitor_node", "ok")
