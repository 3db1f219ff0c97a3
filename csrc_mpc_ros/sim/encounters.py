"""Random scenarios in which every obstacle would hit a vehicle that drove straight on."""

import math
from dataclasses import replace

import numpy as np

from csrc_mpc_ros.config import load_config
from csrc_mpc_ros.config.loading import read_parameters
from csrc_mpc_ros.files import shipped
from csrc_mpc_ros.sim.scenario import Obstacle, Perception, Scenario, steady_path

_SECONDS = 11.0  # to the goal, at full speed
_FASTEST = 0.75  # an obstacle's speed, as a share of the vehicle's


def random_encounter(vehicle: str, seed: int, origin: tuple[float, float] = (0.0, 0.0)) -> Scenario:
    """One to four discs from any side, seen with a bias of a quarter of the vehicle's width.

    Each would meet it 3 to 8 s in. None starts within two lengths of it, or stays by the goal.
    """
    parameters = read_parameters(shipped("config", "vehicles", f"{vehicle}.yaml"))
    body, random = load_config(overrides=parameters).vehicle, np.random.default_rng(seed)
    speed, yaw = body.max_speed, random.uniform(-math.pi, math.pi)
    cruise = speed * _unit(yaw)
    obstacles: list[Obstacle] = []
    for number in range(random.integers(1, 5)):
        while len(obstacles) == number:
            radius, meets = body.width * random.uniform(0.2, 0.8), random.uniform(3, 8)
            velocity = speed * random.uniform(0, _FASTEST) * _unit(random.uniform(0, math.tau))
            place = (cruise - velocity) * meets + random.uniform(-0.35, 0.35, 2) * body.width
            late = place + velocity * np.linspace(25, 60, 100)[:, None] - cruise * _SECONDS
            if min(np.hypot(*place), np.hypot(*late.T).min()) > 2 * body.length + radius:
                path = steady_path(tuple(place + origin), tuple(velocity))
                obstacles.append(Obstacle(str(number), "", path, (2 * radius, math.nan)))
    bias = body.width / 4 * _unit(random.uniform(0, math.tau))
    return Scenario(
        f"encounter {seed}",
        60.0,
        (*origin, yaw, speed * random.uniform(0.5, 1), 0.0, 0.0),
        np.array([cruise * _SECONDS + origin]),
        tuple(obstacles),
        perception=Perception(noise=body.width / 36, bias=(bias[0], bias[1])),
        parameters=parameters,
    )


def calibration_scenario(vehicle: str) -> Scenario:
    """The same perception, with traffic up to the top speed of any encounter's obstacles."""
    scenario = random_encounter(vehicle, 0)
    fastest = _FASTEST * scenario.config().vehicle.max_speed
    obstacle = Obstacle("0", "", steady_path((0.0, 0.0), (fastest, 0.0)))
    return replace(scenario, obstacles=(obstacle,))


def _unit(angle: float) -> np.ndarray:
    return np.array([math.cos(angle), math.sin(angle)])
