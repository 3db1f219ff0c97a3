"""The short cuts through CDR agree with a full serializer, at every alignment and byte order."""

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.serialization import deserialize_message, serialize_message
from rosbags.typesys import Stores, get_typestore
from sensor_msgs.msg import LaserScan

from csrc_mpc_ros.messages import cdr
from csrc_mpc_ros.messages.geometry import pose_of, seconds, vector_of
from csrc_mpc_ros.messages.navigation import grid_of
from csrc_mpc_ros.messages.scans import scan_of
from csrc_mpc_ros.messages.vehicle import set_pose, set_time

STORE = get_typestore(Stores.ROS2_JAZZY)
FRAMES = ["f" * length for length in range(8)]
every_order = pytest.mark.parametrize("little_endian", [True, False])


def serialized(message, name, little_endian):
    plain = STORE.deserialize_cdr(serialize_message(message), name)
    return bytes(STORE.serialize_cdr(plain, name, little_endian=little_endian))


def made(name, *values):
    return STORE.types[name.replace("/", "/msg/")](*values)


@every_order
def test_transforms(little_endian):
    links = [
        (a, b, 3.25 + len(b), (1.0, 2.0, 3.0, 0.1, 0.2, 0.3, 0.4)) for a in FRAMES for b in FRAMES
    ]
    items = []
    for parent, child, stamp, pose in links:
        time = made("builtin_interfaces/Time", int(stamp), 250_000_000)
        parts = (
            made("geometry_msgs/Vector3", *pose[:3]),
            made("geometry_msgs/Quaternion", *pose[3:]),
        )
        header, way = (
            made("std_msgs/Header", time, f"/{parent}"),
            made("geometry_msgs/Transform", *parts),
        )
        items.append(made("geometry_msgs/TransformStamped", header, child, way))
    message = made("tf2_msgs/TFMessage", items)
    data = STORE.serialize_cdr(message, message.__msgtype__, little_endian=little_endian)
    assert list(cdr.links_of(bytes(data))) == links


@every_order
@pytest.mark.parametrize("frame", FRAMES)
def test_odometry(frame, little_endian):
    sent = Odometry(child_frame_id="base_link")
    sent.header.frame_id, twist = frame, sent.twist.twist
    set_time(sent.header.stamp, 12.5)
    set_pose(sent.pose.pose, 1.0, 2.0, 0.3)
    twist.linear.x, twist.linear.y, twist.angular.z, sent.pose.covariance[:] = 4.0, 5.0, 6.0, 9.0
    read = cdr.odometry_of(serialized(sent, "nav_msgs/msg/Odometry", little_endian))
    assert (seconds(read.header.stamp), read.header.frame_id) == (12.5, frame)
    assert (read.child_frame_id, pose_of(read.pose.pose)) == ("base_link", pose_of(sent.pose.pose))
    assert (*vector_of(read.twist.twist.linear), read.twist.twist.angular.z) == (4, 5, 0, 6)


@every_order
@pytest.mark.parametrize("frame", FRAMES)
def test_grids(frame, little_endian):
    cells = np.arange(-1, 14, dtype=np.int8).reshape(3, 5)
    sent = deserialize_message(
        cdr.grid_bytes(2.5, frame, (cells, 0.25, (1, 2, 0.5))), OccupancyGrid
    )
    read = cdr.occupancy_of(serialized(sent, "nav_msgs/msg/OccupancyGrid", little_endian))
    for message in (sent, read):
        found, resolution, origin = grid_of(message)
        assert np.array_equal(found, cells) and (resolution, *origin) == pytest.approx(
            (0.25, 1, 2, 0.5)
        )
        assert (seconds(message.header.stamp), message.header.frame_id) == (2.5, frame)


@every_order
@pytest.mark.parametrize("frame", FRAMES[:4])
def test_scans(frame, little_endian):
    values = {"angle_min": -1.0, "angle_increment": 0.5, "time_increment": 0.25, "range_min": 0.125}
    sent = LaserScan(**values, range_max=9.0, ranges=[1.0, np.inf, 3.0], intensities=[7.0] * 3)
    sent.header.frame_id = frame
    read = cdr.laser_scan_of(serialized(sent, "sensor_msgs/msg/LaserScan", little_endian))
    np.testing.assert_equal(vars(scan_of(read)), vars(scan_of(sent)))
