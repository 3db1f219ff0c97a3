"""Makes the starter margins for people seen by a laser, from simulated walkers and real bags.

python -m csrc_mpc_ros.sim.starter config/laser_margins.yaml BAG...
"""

import argparse
import math
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from csrc_mpc_ros.bags.writer import BagWriter
from csrc_mpc_ros.calibration.calibrate import calibrate_bags, method_of
from csrc_mpc_ros.calibration.censoring import never_falling
from csrc_mpc_ros.calibration.discs import rounded_up
from csrc_mpc_ros.calibration.few_tracks import starter_zone
from csrc_mpc_ros.calibration.fleet import measure_fleet
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.files import StrPath
from csrc_mpc_ros.messages.geometry import split_seconds
from csrc_mpc_ros.obstacles.scans import Scan
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.sim.recording import EPOCH
from csrc_mpc_ros.sim.scenario import Obstacle, Scenario
from csrc_mpc_ros.sim.scenario_file import load_scenario
from csrc_mpc_ros.sim.world import World

HALL = 7.0  # m from its middle to each wall
SECONDS = 600.0
# This share of ordinary people is taken not to give way. The simulated ones are
# blind, and the real recordings have too few encounters to measure it.
ORDINARY_SHARE = 0.15

_FEWEST_REAL = 30  # Fewer real tracks than this say too little of their risk at a lead time.
_ARRIVALS = 0.5  # people a second
_STEP = 0.2  # s between a walker's waypoints
_PACE, _PACE_SPREAD = 1.2, 0.3  # m/s
_WANDER, _WANDER_TIME = 0.3, 1.5  # rad/s of unprompted turning, and the seconds that it lasts
_STOPS, _STOP_TIME = 0.03, 4.0  # stops a second, and their mean length (s)
_CHANGES = 0.05  # times a second that somebody makes for another door
_EASING = 0.6  # s in which a walker's velocity follows their wish


def _walk(random: np.random.Generator, start: float) -> np.ndarray:
    """Timed waypoints from one wall to another, with bends, changes of pace and stops."""

    def door() -> complex:
        return complex(HALL - 0.4, random.uniform(-1, 1) * (HALL - 1)) * 1j ** random.integers(4)

    place, goal, pace = door(), door(), abs(random.normal(_PACE, _PACE_SPREAD)) + 0.1
    velocity, astray, waits, rows = 0j, 0.0, 0.0, list[tuple[float, ...]]()
    while len(rows) < 2 or (abs(goal - place) > 0.5 and len(rows) * _STEP < 60):
        rows.append((start + len(rows) * _STEP, place.real, place.imag))
        waits = (
            random.exponential(_STOP_TIME) if random.random() < _STOPS * _STEP else waits - _STEP
        )
        goal = door() if random.random() < _CHANGES * _STEP else goal
        astray += random.normal(0, _WANDER * math.sqrt(_STEP)) - astray * _STEP / _WANDER_TIME
        wish = 0j if waits > 0 else pace * np.exp(1j * (np.angle(goal - place) + astray))
        velocity += (wish - velocity) * _STEP / _EASING
        place += velocity * _STEP
    return np.array(rows)


def _hall(scenario: Scenario, seed: int, seconds: float) -> Scenario:
    """The scenario's laser in a hall with pillars, through which people walk."""
    random, corners = (
        np.random.default_rng(seed),
        HALL * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]),
    )
    starts = np.sort(random.uniform(0, seconds, round(seconds * _ARRIVALS)))
    people = [
        Obstacle(str(number), "pedestrian", _walk(random, start), transient=True)
        for number, start in enumerate(starts.tolist())
    ]
    walls = np.hstack([corners, np.roll(corners, 1, axis=0)]).tolist()
    walls += [[x, y, x + 0.3, y] for x, y in (0.65 * corners).tolist()]
    return replace(scenario, obstacles=tuple(people), walls=tuple(map(tuple, walls)))


def _patrol(time: float) -> tuple[float, float, float]:
    """The pose of a robot that circles in the hall."""
    radius, angle = 0.4 * HALL, 0.2 * time
    return radius * math.cos(angle), radius * math.sin(angle), angle + math.pi / 2


def write_scan(bag: BagWriter, scan: Scan, types: Typestore) -> None:
    """The scan, and the transform that places its laser."""

    def make(kind: str, *fields: Any) -> Any:
        return types.types[kind.replace("/", "/msg/")](*fields)

    time, (x, y, yaw), step = scan.stamp + EPOCH, scan.pose, scan.angle_increment
    stamp, ranges = make("builtin_interfaces/Time", *split_seconds(time)), np.float32(scan.ranges)
    turn = make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    pose = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", x, y, 0.0), turn)
    world, body = (make("std_msgs/Header", stamp, frame) for frame in ("odom", "base_link"))
    link = make("geometry_msgs/TransformStamped", world, "base_link", pose)
    angles = scan.angle_min, scan.angle_min + step * (len(scan.ranges) - 1), step
    limits, no_intensities = (scan.range_min, scan.range_max), np.empty(0, np.float32)
    sweep = make("sensor_msgs/LaserScan", body, *angles, 0.0, 0.0, *limits, ranges, no_intensities)
    for topic, message in (("/tf", make("tf2_msgs/TFMessage", [link])), ("/scan", sweep)):
        kind = message.__msgtype__
        bag.write(topic, kind, time, bytes(types.serialize_cdr(message, kind)))


def record_hall(
    scenario: Scenario, config: Config, path: StrPath, seed: int = 0, seconds: float = SECONDS
) -> None:
    """A bag to calibrate on: the scenario's laser, on a robot that patrols the hall."""
    world, rate = World(_hall(scenario, seed, seconds), config, seed), scenario.perception.rate
    types = get_typestore(Stores.ROS2_JAZZY)
    with BagWriter(path) as bag:
        for frame in range(int(seconds * rate)):
            write_scan(bag, world.scan(frame / rate, _patrol(frame / rate)), types)


def make_starter_margins(real: Sequence[StrPath], seconds: float = SECONDS) -> Margins:
    """Their zones are shaped on all the tracks, and also hold for those of the `real` bags alone.

    The simulated tracks outnumber the real ones, and would otherwise drown them.
    """
    building = load_scenario("building")
    config = building.config()
    with tempfile.TemporaryDirectory(prefix="csrc_mpc_") as folder:
        record_hall(building, config, bag := Path(folder, "simulated_hall"), 0, seconds)
        margins = calibrate_bags([bag, *real], config).margins
    fits = starter_zone(measure_fleet(real, config).errors, method_of(config), margins).fits
    zone, leads = margins.zones[""], np.array(margins.lead_times)
    risks = np.array([fit.risk if fit.tracks >= _FEWEST_REAL else 0.0 for fit in fits])
    raised = never_falling(np.maximum(zone.lambda_hat, risks), leads).tolist()
    zones = {"": replace(zone, lambda_hat=tuple(map(rounded_up, raised)))}
    about = {**margins.provenance, "starter": True}
    return replace(margins, zones=zones, heedless_share=ORDINARY_SHARE, provenance=about)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Make the starter margins for a laser.")
    parser.add_argument("output", help="the margins file to write")
    parser.add_argument("bags", nargs="+", metavar="BAG", help="real scans of people")
    arguments = parser.parse_args()
    make_starter_margins(arguments.bags).save(arguments.output)
