"""Stamps and poses of ROS messages, as numbers. A pose is x, y, z and a quaternion x, y, z, w."""

import math
from typing import Any

import numpy as np

from csrc_mpc_ros.obstacles.types import Floats

Pose = tuple[float, ...]
Vector = tuple[float, float, float]
IDENTITY: Pose = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


def seconds(time: Any) -> float:
    """Of a Time or a Duration."""
    return float(time.sec + time.nanosec * 1e-9)


def split_seconds(value: float) -> tuple[int, int]:
    whole = math.floor(value)
    carry, nanoseconds = divmod(round((value - whole) * 1e9), 10**9)
    return whole + carry, nanoseconds


def frame_of(header: Any) -> str:
    return str(header.frame_id).lstrip("/")  # ROS 1 allowed a leading slash


def pose_of(pose: Any) -> Pose:
    p, q = pose.position, pose.orientation
    return p.x, p.y, p.z, q.x, q.y, q.z, q.w


def vector_of(point: Any) -> Vector:
    return point.x, point.y, point.z


def pose_at(place: Vector, yaw: float = 0.0) -> Pose:
    half = yaw / 2 if math.isfinite(yaw) else 0.0
    return *place, 0.0, 0.0, math.sin(half), math.cos(half)


def quaternion_of(rotation: Floats) -> tuple[float, ...]:
    """Of a 3 × 3 matrix. Each row below is a multiple of it, and the longest is the most exact."""
    (a, b, c), (d, e, f), (g, h, i) = rotation.tolist()
    rows = (
        (1 + a - e - i, b + d, c + g, h - f),
        (b + d, 1 - a + e - i, f + h, c - g),
        (c + g, f + h, 1 - a - e + i, d - b),
        (h - f, c - g, d - b, 1 + a + e + i),
    )
    longest = max(rows, key=lambda row: math.hypot(*row))
    return tuple(part / math.hypot(*longest) for part in longest)


def transform_of(transform: Any) -> Pose:
    p, q = transform.translation, transform.rotation
    return p.x, p.y, p.z, q.x, q.y, q.z, q.w


def rotations(poses: Floats) -> Floats:
    """(..., 3, 3). A quaternion need not be normalised, and one of zeros is no rotation."""
    x, y, z, w = np.moveaxis(poses[..., 3:], -1, 0)
    scale = 2 / np.maximum(x * x + y * y + z * z + w * w, 1e-30)
    parts = [
        [-y * y - z * z, x * y - z * w, x * z + y * w],
        [x * y + z * w, -x * x - z * z, y * z - x * w],
        [x * z - y * w, y * z + x * w, -x * x - y * y],
    ]
    return np.eye(3) + np.moveaxis(np.array(parts) * scale, (0, 1), (-2, -1))


def turned(pose: Pose, vector: Vector) -> Vector:
    """`vector`, given along the pose's own axes, along those of its frame."""
    (x, y, z, w), (a, b, c) = pose[3:], vector
    scale = 2 / max(x * x + y * y + z * z + w * w, 1e-30)
    i, j, k = scale * (y * c - z * b), scale * (z * a - x * c), scale * (x * b - y * a)
    return a + w * i + y * k - z * j, b + w * j + z * i - x * k, c + w * k + x * j - y * i


def matrix_of(pose: Pose | Floats) -> Floats:
    """As `rotations` has it, in plain floats: NumPy is ten times slower for a single pose."""
    a, b, c, x, y, z, w = map(float, pose)
    s = 2 / max(x * x + y * y + z * z + w * w, 1e-30)
    return np.array(
        [
            [1 + (-y * y - z * z) * s, (x * y - z * w) * s, (x * z + y * w) * s, a],
            [(x * y + z * w) * s, 1 + (-x * x - z * z) * s, (y * z - x * w) * s, b],
            [(x * z - y * w) * s, (y * z + x * w) * s, 1 + (-x * x - y * y) * s, c],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )


def inverted(matrix: Floats) -> Floats:
    """Of a rigid 4 × 4 transform."""
    (a, b, c, x), (d, e, f, y), (g, h, i, z), last = matrix.tolist()
    rows = [[p, q, r, -(p * x + q * y + r * z)] for p, q, r in ((a, d, g), (b, e, h), (c, f, i))]
    return np.array([*rows, last])


def flattened(poses: Floats, transform: Floats | None) -> Floats:
    """(..., 2): the poses' x and y, after a 4 × 4 `transform`."""
    if transform is None:
        return np.ascontiguousarray(poses[..., :2])
    return poses[..., :3] @ transform[:2, :3].T + transform[:2, 3]


def headings(poses: Floats, transform: Floats | None) -> Floats:
    """The yaw of each pose's x axis, after a 4 × 4 `transform`."""
    x, y, z, w = poses[..., 3], poses[..., 4], poses[..., 5], poses[..., 6]
    is_unset = (x == 0) & (y == 0) & (z == 0) & (w == 0)
    ahead, left = w * w + x * x - y * y - z * z + is_unset, 2 * (x * y + z * w)
    if transform is not None:
        up = 2 * (x * z - y * w)
        ahead, left = (a * ahead + b * left + c * up for a, b, c in transform[:2, :3].tolist())
    return np.arctan2(left, ahead)


def flat_pose(pose: Pose, transform: Floats | None) -> Vector:
    """What `flattened` and `headings` give for one pose, in plain floats, which is far quicker."""
    *place, x, y, z, w = pose
    is_unset = not (x or y or z or w)
    axis = w * w + x * x - y * y - z * z + is_unset, 2 * (x * y + z * w), 2 * (x * z - y * w)
    if transform is None:
        return place[0], place[1], math.atan2(axis[1], axis[0])
    rows = transform[:2].tolist()
    east, north = (a * place[0] + b * place[1] + c * place[2] + d for a, b, c, d in rows)
    ahead, left = (a * axis[0] + b * axis[1] + c * axis[2] for a, b, c, _ in rows)
    return east, north, math.atan2(left, ahead)
