import signal
import subprocess
import sys

import pytest
from sensor_msgs.msg import LaserScan
from support.ros_builds import optional_messages
from support.ros_transforms import publisher, transforms

from csrc_mpc_ros import load_config
from csrc_mpc_ros.bags.reader import Bag, bags_in, input_files
from csrc_mpc_ros.calibration.measure import measure_bag
from csrc_mpc_ros.messages.vehicle import set_time
from csrc_mpc_ros.nodes.common import process, topics

PROGRAM = """
import sys, rclpy
from csrc_mpc_ros.nodes.common.recording import Recorder
rclpy.init(args=["node", "--ros-args", "--disable-external-lib-logs"])
node = rclpy.create_node("recorder", namespace=sys.argv[1])
recorder = Recorder(node, sys.argv[2], {"scan": "sensor_msgs/msg/LaserScan"})
rclpy.spin(node)
"""


@pytest.fixture(scope="module", autouse=True)
def compiled(tmp_path_factory):
    with optional_messages(tmp_path_factory.mktemp("messages"), ["tf2_msgs"]):
        yield


def test_a_killed_recorder_leaves_scans_that_its_transforms_place(probe, tmp_path):
    folder, moving = tmp_path / "drives", publisher(probe, "/tf")
    scans = probe.publisher(LaserScan, "scan", topics.stream())
    publisher(probe, "/tf_static", topics.LATCHED).publish(transforms("base_link", "laser", 0.5))

    def publish():
        scan = LaserScan(angle_increment=0.01, range_max=10.0, ranges=[3.0] * 100)
        scan.header.frame_id = "laser"
        set_time(scan.header.stamp, now := process.now(probe.node))
        moving.publish(transforms("odom", "base_link", 2.0, stamp=now))
        scans.publish(scan)

    def has_all_topics():
        if not any(file.stat().st_size for file in input_files([folder])):
            return False
        with Bag(bags_in(folder)[0]) as bag:
            list(bag.records())
            return len(bag.counts) == 3 and bag.counts["/tf"] > 20

    probe.node.create_timer(0.05, publish)
    with subprocess.Popen([sys.executable, "-c", PROGRAM, probe.namespace, folder]) as child:
        try:
            probe.until(has_all_topics)
        finally:
            child.send_signal(signal.SIGKILL)
    recording = measure_bag(bags_in(folder)[0], load_config())
    assert (recording.frame, recording.truth_topic) == ("odom", f"{probe.namespace}/scan")
    assert recording.scans.route[-1] == pytest.approx((2.5, 0.0))
