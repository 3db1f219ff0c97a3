"""The package's own obstacle message, straight between CDR bytes and arrays.

A prediction holds hundreds of transforms. Building a Python object for each would cost far more
than the control step, so bags and live topics both come through here as bytes.
"""

import math
import operator
import re
import struct
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from csrc_mpc_ros.config.classes import class_name
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.geometry import split_seconds
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.obstacles.types import Floats, Observations, Predictions

TYPE = "trajectory_msgs/msg/MultiDOFJointTrajectory"

_SIZE = re.compile(r"(.*)@(\d+(?:\.\d+)?)(?:x(\d+(?:\.\d+)?))?", re.DOTALL)
_TRANSFORM, _TWIST = 56, 48  # bytes


@lru_cache(maxsize=4096)
def _parse_name(raw: bytes) -> tuple[str, str, float, float]:
    """The id, class, length and width in `[class/]id[@length[xwidth]]`."""
    name, length, width = raw.decode(errors="replace"), math.nan, math.nan
    if match := _SIZE.fullmatch(name):
        name, length, width = match[1], float(match[2]), float(match[3] or "nan")
    label, slash, identity = name.partition("/")
    return (identity, class_name(label), length, width) if slash else (name, "", length, width)


def decode(data: bytes) -> Sighting:
    try:
        return _decode(data)
    except (struct.error, ValueError, TypeError, IndexError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"A message is not a whole {TYPE}. Check what publishes it.") from error


def _decode(data: bytes) -> Sighting:
    if data[:2] not in (b"\0\0", b"\0\1"):
        raise ValueError
    order, body = "<" if data[1] else ">", data[4:]  # CDR aligns to the start of the body
    count, time = struct.Struct(order + "I").unpack_from, struct.Struct(order + "iI").unpack_from
    bare, (sec, nanosec) = struct.Struct(order + "IIiI").unpack_from, time(body, 0)
    (size,) = count(body, 8)
    frame, at = body[12 : 11 + size].decode(errors="replace"), (15 + size) & ~3
    names = []
    (rows,) = count(body, at)
    at += 4
    for _ in range(rows):
        (size,) = count(body, at)
        names.append(_parse_name(body[at + 4 : at + 3 + size]))
        at = (at + 7 + size) & ~3
    (points,) = count(body, at)
    at += 4
    leads: list[float] = []
    blocks, velocities = [], None
    for _ in range(points):
        (items,) = count(body, at)
        if items != rows:
            raise InputError(
                f"An obstacle message has {rows} joint_names and a point with {items} "
                "transforms. Give one transform for each name."
            )
        start = (at + 11) & ~7 if rows else at + 4
        at = start + rows * _TRANSFORM
        blocks.append(body[start:at])
        rates, pushes, lead_sec, lead_nanosec = bare(body, at)
        if not (rates or pushes):  # Predictions have many such points, so they are read at once.
            leads.append(lead_sec + lead_nanosec * 1e-9)
            at += 16
            continue
        for field in ("velocities", "accelerations"):
            (items,) = count(body, at)
            if items and items == rows and field == "velocities" and not leads:
                twists = np.frombuffer(body, order + "f8", 6 * rows, (at + 11) & ~7)
                velocities = twists.reshape(rows, 6)[:, :3]
            at = ((at + 11) & ~7) + items * _TWIST if items else at + 4
        lead_sec, lead_nanosec = time(body, at)
        leads.append(lead_sec + lead_nanosec * 1e-9)
        at += 8
    if rows and (not points or any(map(operator.le, leads, [-1e-9, *leads]))):
        raise InputError(
            "An obstacle message names obstacles, but has no points with rising time_from_start. "
            "Give one point for each lead time, in order."
        )
    leads = leads or [0.0]
    poses = np.frombuffer(b"".join(blocks), order + "f8").reshape(len(leads), rows, 7)
    ids, classes, lengths, widths = zip(*names, strict=True) if names else ((), (), (), ())
    sizes = np.column_stack([lengths, widths]) if not all(map(math.isnan, lengths)) else None
    stamp = sec + nanosec * 1e-9
    return Sighting(
        stamp,
        frame.lstrip("/"),
        ids,
        classes,
        np.array(leads),
        poses.swapaxes(0, 1),
        sizes,
        velocities=velocities,
    )


def _name(identity: str, kind: str, size: Sequence[float]) -> str:
    name = f"{kind}/{identity}" if kind or "/" in identity else identity
    known = [f"{math.ceil(round(side * 1000, 3)) / 1000:.3f}" for side in size if 0 <= side < 1e9]
    return f"{name}@{'x'.join(known)}" if known else name


def _text(value: str) -> bytes:
    raw = value.encode() + b"\0"
    return struct.pack("<I", len(raw)) + raw + bytes(-len(raw) % 4)


@lru_cache(maxsize=8)
def _endings(leads: tuple[float, ...]) -> list[bytes]:
    """Of each point: no accelerations, and its lead time."""
    return [struct.pack("<IiI", 0, *split_seconds(lead)) for lead in leads]


def encode(obstacles: Observations | Predictions, frame: str) -> bytes:
    """A serialized message, for a bag or for `Publisher.publish`."""
    rows = len(obstacles.positions)
    leads: Floats = obstacles.lead_times if isinstance(obstacles, Predictions) else np.zeros(1)
    poses = np.zeros((len(leads), rows, 7), "<f8")
    poses[..., :2] = obstacles.positions.reshape(rows, len(leads), 2).swapaxes(0, 1)
    half = 0.0 if obstacles.yaws is None else obstacles.yaws.reshape(rows, len(leads)).T / 2
    poses[..., 5], poses[..., 6] = np.sin(half), np.cos(half)
    ids = obstacles.ids or [str(row) for row in range(rows)]
    sizes = [()] * rows if obstacles.sizes is None else obstacles.sizes.tolist()
    names = map(_name, ids, obstacles.classes or [""] * rows, sizes)
    twists = np.zeros((0, 6), "<f8")
    if isinstance(obstacles, Observations) and obstacles.velocities is not None:
        twists = np.zeros((rows, 6), "<f8")
        twists[:, :2] = obstacles.velocities

    body = bytearray(struct.pack("<iI", *split_seconds(obstacles.stamp)) + _text(frame))
    body += struct.pack("<I", rows) + b"".join(map(_text, names)) + struct.pack("<I", len(leads))
    count, rates = struct.pack("<I", rows), twists.tobytes()
    blocks, size = poses.tobytes(), rows * _TRANSFORM
    for n, ending in enumerate(_endings(tuple(leads.tolist()))):
        body += count
        body += bytes(-len(body) % 8 if rows else 0) + blocks[n * size : (n + 1) * size]
        body += count + bytes(-(len(body) + 4) % 8) + rates if rates else bytes(4)
        body += ending
    return b"\0\1\0\0" + bytes(body)
