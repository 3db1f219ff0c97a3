"""The messages that come or go many times a second, straight between CDR bytes and numbers.

rclpy makes a Python object of every field, which costs ten times as much.
"""

import struct
from collections.abc import Iterator
from types import SimpleNamespace as Fields
from typing import Any

import numpy as np

from csrc_mpc_ros.messages.geometry import Pose, pose_at, split_seconds
from csrc_mpc_ros.messages.navigation import Grid

Link = tuple[str, str, float, Pose]  # parent, child, stamp and pose

_LITTLE_ENDIAN = b"\0\1\0\0"
_SCAN = (
    *("angle_min", "angle_max", "angle_increment"),
    *("time_increment", "scan_time", "range_min", "range_max"),
)
_COVARIANCE = 288  # bytes


def _name(raw: memoryview) -> str:
    return str(raw, "utf-8", "replace")


def _header_of(sec: int, nanosec: int, frame: str) -> Any:
    return Fields(stamp=Fields(sec=sec, nanosec=nanosec), frame_id=frame)


def _pose_of(*v: float) -> Any:
    return Fields(
        position=Fields(x=v[0], y=v[1], z=v[2]), orientation=Fields(x=v[3], y=v[4], z=v[5], w=v[6])
    )


def _headed(order: str, body: memoryview, at: int) -> tuple[int, int, str, int]:
    """A header's stamp and frame, and where it ends."""
    sec, nanosec, size = struct.unpack_from(order + "iII", body, at)
    return sec, nanosec, _name(body[at + 12 : at + 11 + size]), (at + 15 + size) & ~3


def _frames(order: str, body: memoryview, at: int) -> tuple[int, int, str, str, int]:
    """A header and a child frame, and where the numbers after them begin."""
    sec, nanosec, parent, at = _headed(order, body, at)
    (size,) = struct.unpack_from(order + "I", body, at)
    return sec, nanosec, parent, _name(body[at + 4 : at + 3 + size]), (at + 11 + size) & ~7


def _opened(data: bytes) -> tuple[str, memoryview]:
    """The byte order and the body, to whose start CDR aligns."""
    return "<" if data[1] & 1 else ">", memoryview(data)[4:]


def nanoseconds_of(data: bytes) -> int:
    """Of a Clock."""
    order, body = _opened(data)
    sec, nanosec = struct.unpack_from(order + "iI", body)
    return int(sec * 10**9 + nanosec)


def links_of(data: bytes) -> Iterator[Link]:
    """Of a TFMessage."""
    (order, body), at = _opened(data), 4
    for _ in range(struct.unpack_from(order + "I", body)[0]):
        sec, nanosec, parent, child, at = _frames(order, body, at)
        pose = struct.unpack_from(order + "7d", body, at)
        yield parent.lstrip("/"), child.lstrip("/"), sec + nanosec * 1e-9, pose
        at += 56


def odometry_of(data: bytes) -> Any:
    """It has the fields of an Odometry, without the covariances."""
    order, body = _opened(data)
    sec, nanosec, frame, child, at = _frames(order, body, 0)
    v = struct.unpack_from(f"{order}7d{_COVARIANCE}x6d", body, at)
    linear, angular = (Fields(x=v[n], y=v[n + 1], z=v[n + 2]) for n in (7, 10))
    return Fields(
        header=_header_of(sec, nanosec, frame),
        child_frame_id=child,
        pose=Fields(pose=_pose_of(*v[:7])),
        twist=Fields(twist=Fields(linear=linear, angular=angular)),
    )


def occupancy_of(data: bytes) -> Any:
    """It has the fields of an OccupancyGrid. Its cells are a read-only view of `data`."""
    order, body = _opened(data)
    sec, nanosec, frame, at = _headed(order, body, 0)
    at += 8  # past the time of loading
    resolution, width, height = struct.unpack_from(order + "fII", body, at)
    *pose, count = struct.unpack_from(order + "7dI", body, at := (at + 19) & ~7)
    return Fields(
        header=_header_of(sec, nanosec, frame),
        info=Fields(resolution=resolution, width=width, height=height, origin=_pose_of(*pose)),
        data=np.frombuffer(body, np.int8, count, at + 60),
    )


def laser_scan_of(data: bytes) -> Any:
    """It has the fields of a LaserScan, without the intensities."""
    order, body = _opened(data)
    sec, nanosec, frame, at = _headed(order, body, 0)
    *values, count = struct.unpack_from(order + "7fI", body, at)
    ranges = np.frombuffer(body, order + "f4", count, at + 32)
    return Fields(
        header=_header_of(sec, nanosec, frame),
        ranges=ranges,
        **dict(zip(_SCAN, values, strict=True)),
    )


def _header(stamp: float, frame: str) -> bytes:
    name = frame.encode() + b"\0"
    return struct.pack("<iII", *split_seconds(stamp), len(name)) + name + bytes(-len(name) % 4)


def grid_bytes(stamp: float, frame: str, grid: Grid) -> bytes:
    """An OccupancyGrid, for `Publisher.publish`."""
    cells, resolution, (x, y, yaw) = grid
    head = _header(stamp, frame) + struct.pack("<iIfII", 0, 0, resolution, *cells.shape[::-1])
    origin = struct.pack("<7dI", *pose_at((x, y, 0.0), yaw), cells.size)
    return b"".join((_LITTLE_ENDIAN, head, bytes(-len(head) % 8), origin, cells.tobytes()))
