"""Scenes for the scan tracker. A point is a complex number."""

import math

import numpy as np

from csrc_mpc_ros import Scan, ScanTracker, load_config
from csrc_mpc_ros.files import shipped
from csrc_mpc_ros.sim.laser import legs_of, ranges_of
from csrc_mpc_ros.sim.scenario import Laser

INDOOR = load_config(shipped("config", "vehicles", "indoor_robot.yaml"))
LASER, STEP = Laser(), math.tau / Laser().beams


def box(centre, length, width):
    corners = (
        centre + np.array([1, -1, -1, 1]) * length / 2 + np.array([1, 1, -1, -1]) * width / 2 * 1j
    )
    return np.column_stack([corners, np.roll(corners, 1)])


ROOM, OUTDOORS = box(0, 12, 9), np.empty((0, 2), complex)


def walker(start, velocity, time, stops_at=math.inf):
    place = start + velocity * min(time, stops_at)
    return legs_of(place, velocity * (time < stops_at), time, 0.0)


def ranges_at(time, pose=(0, 0, 0), discs=(), edges=ROOM):
    random = np.random.default_rng(round(1000 * time))
    return ranges_of(LASER, pose, np.reshape(discs, (-1, 3)), edges, random)


def scan_at(time, pose=(0, 0, 0), discs=(), edges=ROOM, **more):
    return Scan(time, pose, -math.pi, STEP, ranges_at(time, pose, discs, edges), 0.1, 12.0, **more)


def tracked(scan_of, seconds, config=INDOOR):
    """The tracker, and what it saw in each scan at 10 Hz."""
    tracker = ScanTracker(config)
    return tracker, [tracker.track(scan_of(n / 10)) for n in range(round(10 * seconds) + 1)]


def places(seen):
    return seen.positions @ (1, 1j)


def ids_in(history):
    return {name for seen in history for name in seen.ids}


def occupied(tracker):
    cells, resolution, origin = tracker.grid()
    rows, columns = np.nonzero(cells)
    return complex(*origin[:2]) + resolution * (columns + 0.5 + 1j * (rows + 0.5))


def gap(points, place):
    return np.abs(points - place).min(initial=math.inf)
