"""Recordings of a robot with lasers, which turns in a room while somebody walks through it."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from support.messages import TF, header, pose, transform
from support.recordings import Message, by_time

from csrc_mpc_ros.messages import odometry, scans
from csrc_mpc_ros.sim.laser import legs_of, ranges_of
from csrc_mpc_ros.sim.scenario import Laser

START, WALK = 100.0, 0.9 + 0j  # s; m/s
_CORNERS = np.array([-4 - 3j, 5 - 3j, 5 + 4j, -4 + 4j])
_WALLS = np.column_stack([_CORNERS, np.roll(_CORNERS, 1)])
_LASER = Laser(beams=360)


class Mount(NamedTuple):
    name: str = "laser"
    place: complex = 0.3 + 0.1j
    yaw: float = 0.8
    roll: float = 0.0
    beams: slice = slice(None)  # of a whole circle, from -π


def walker(stamp):
    """Passes the robot at 1.3 m, which is within the outline of the default vehicle."""
    return -2 + 1.3j + WALK * (stamp - START)


def driving(stamp):
    return 0.2 * (stamp - START) + 0j, 0.3 * (stamp - START) + 0.5


def parked(_):
    return 0j, 0.0


def laser_scans(mount=Mount(), vehicle=driving, seconds=4.0, seed=0, walks=True):  # noqa: B008
    random, step, found = np.random.default_rng(seed), math.tau / _LASER.beams, []
    for stamp in (START + 0.1 * np.arange(round(10 * seconds))).tolist():
        place, yaw = vehicle(stamp)
        place += mount.place * cmath.exp(1j * yaw)
        legs = legs_of(walker(stamp), WALK, stamp, seed) if walks else np.empty((0, 3))
        ranges = ranges_of(_LASER, (place.real, place.imag, yaw + mount.yaw), legs, _WALLS, random)
        ranges = np.roll(ranges[::-1], 1) if math.cos(mount.roll) < 0 else ranges
        values = {
            "header": header(stamp, mount.name),
            "angle_min": -math.pi + step * (mount.beams.start or 0),
            "angle_increment": step,
            "range_min": 0.05,
            "range_max": _LASER.range,
            "ranges": ranges[mount.beams].tolist(),
        }
        found.append(Message(stamp + 0.02, f"/{mount.name}/scan", scans.TYPE, values))
    return found


def mounted(mount):
    values = transform(0.0, "base_link", mount.name, mount.place.real, mount.place.imag)
    yaw, roll = cmath.exp(0.5j * mount.yaw), cmath.exp(0.5j * mount.roll)
    x, y, z, w = (
        yaw.real * roll.imag,
        yaw.imag * roll.imag,
        yaw.imag * roll.real,
        yaw.real * roll.real,
    )
    values["transforms"][0]["transform"]["rotation"] = {"x": x, "y": y, "z": z, "w": w}
    return [Message(START - 1, "/tf_static", TF, values)]


def motion(topic, seconds=4.0, since=-0.1):
    """On /tf, or as odometry on any other topic."""
    found = []
    for stamp in (START + np.arange(since, seconds + 0.1, 0.07)).tolist():
        place, yaw = driving(stamp)
        at = place.real, place.imag, yaw
        values = {"header": header(stamp, "odom"), "child_frame_id": "base_link"}
        found.append(
            Message(stamp, topic, TF, transform(stamp, "odom", "base_link", *at))
            if topic == "/tf"
            else Message(stamp, topic, odometry.TYPE, values | {"pose": {"pose": pose(*at)}})
        )
    return found


def drive(*mounts, by="/tf", seconds=4.0, **scene):
    mounts = mounts or (Mount(),)
    lasers = [
        m for one in mounts for m in mounted(one) + laser_scans(one, seconds=seconds, **scene)
    ]
    return by_time(lasers + motion(by, seconds))
