"""Bags of simulated obstacles, and the margins that they give."""

import math
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from csrc_mpc_ros.bags.writer import BagWriter
from csrc_mpc_ros.calibration.calibrate import calibrate_bags
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.files import StrPath
from csrc_mpc_ros.obstacles.types import Observations
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.sim.scenario import Obstacle, Scenario, steady_path
from csrc_mpc_ros.sim.world import World

TRACKS, _SECONDS = 200, 40.0
EPOCH = 100.0  # s: a stamp of zero would mean "unset"

Traffic = Callable[[Scenario, int], Scenario]  # gives a scenario other obstacles, by a seed


def straight_traffic(scenario: Scenario, seed: int) -> Scenario:
    """Obstacles that go straight, in all directions, at up to the speed of the scenario's own."""
    steps = [np.diff(obstacle.path, axis=0) for obstacle in scenario.obstacles]
    speeds = [speed for step in steps for speed in np.hypot(step[:, 1], step[:, 2]) / step[:, 0]]
    random, obstacles = np.random.default_rng(seed), []
    for number in range(TRACKS):
        speed, heading = random.uniform(0, max(speeds, default=0.0)), random.uniform(0, math.tau)
        x, y = random.uniform(-500, 500, 2)
        path = steady_path((x, y), (speed * math.cos(heading), speed * math.sin(heading)))
        obstacles.append(Obstacle(str(number), "", path))
    return replace(scenario, obstacles=tuple(obstacles))


def write_frame(bag: BagWriter, seen: Observations, truth: Observations) -> None:
    for name, obstacles in (("observed", seen), ("truth", truth)):
        stamped = replace(obstacles, stamp=obstacles.stamp + EPOCH)
        bag.write_obstacles(f"/obstacles/{name}", stamped, "map")


def record_traffic(
    scenario: Scenario,
    config: Config,
    path: StrPath,
    seed: int = 0,
    traffic: Traffic = straight_traffic,
) -> None:
    """A bag to calibrate on: random traffic, seen through the scenario's perception."""
    sensing = replace(scenario.perception, degrade_after=math.inf)
    world = World(replace(traffic(scenario, seed), perception=sensing), config, seed)
    rate = sensing.rate
    with BagWriter(path) as bag:
        for frame in range(int(_SECONDS * min(rate, 20))):
            write_frame(bag, world.observe(frame / rate), world.truth(frame / rate))


def margins_for(
    scenario: Scenario, config: Config, seed: int = 0, traffic: Traffic = straight_traffic
) -> Margins:
    """Calibrated on `record_traffic`."""
    with tempfile.TemporaryDirectory(prefix="csrc_mpc_") as folder:
        record_traffic(scenario, config, Path(folder, "traffic"), seed, traffic)
        return calibrate_bags([Path(folder, "traffic")], config).margins
