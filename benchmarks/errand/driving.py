"""One errand of the indoor robot, which sees only through its laser, and the figures of it."""

import math
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rosbags.typesys import Stores, get_typestore

from csrc_mpc_ros import Controller, Predictor, Scan, ScanTracker
from csrc_mpc_ros.bags.writer import BagWriter
from csrc_mpc_ros.calibration.calibrate import calibrate_bags
from csrc_mpc_ros.sim.laser import legs_of, ranges_of
from csrc_mpc_ros.sim.plant import Plant
from csrc_mpc_ros.sim.scenario import Laser
from csrc_mpc_ros.sim.starter import write_scan
from errand.people import BUILDINGS, DT, RADIUS, People, from_walls

TIME_LIMIT, _WATCHED = 60.0, 2.0  # s for an errand, and for which the robot looks round before it
_MOVING = 0.05  # m/s
_LASER = Laser()


class Result(NamedTuple):
    touched: float
    into: float  # The first contact began while the robot moved towards that person.
    arrived: float
    time: float
    turned: float  # degrees, in all
    by_wall: float  # The body came within 0.1 m of a wall.
    emergencies: float  # share of cycles


def errand(config, margins, name, kind, seed, record=lambda scan: None):
    """Gives the result, the robot's states, and the people's places at each cycle."""
    building, random, vehicle = BUILDINGS[name], np.random.default_rng(seed), config.vehicle
    start, goal = building.errand
    people, noise = People(building, kind, random, start), np.random.default_rng(seed)
    tracker, predictor = ScanTracker(config), Predictor(config, margins)
    controller, plant = Controller(config, margins, seed), Plant(vehicle, (start, *[0.0] * 5))
    controller.set_route([[start, 0.0], [goal, 0.0]])
    states, places, statuses = [], [], []
    for step in range(round((_WATCHED + TIME_LIMIT) / DT)):
        plant.advance_to(step * DT)
        now, state = step * DT + (seed % 100) * 2 * TIME_LIMIT, plant.state
        velocity, radius = state[3] * np.exp(1j * state[2]), math.hypot(*_half(vehicle))
        people.advance(complex(*state[:2]), velocity, radius)
        if step % 2 == 0:
            record(scan := _scan(building, people, now, state[:3], noise))
            predictions = predictor.predict(tracker.track(scan))
            controller.set_map(*tracker.grid())
        if step * DT >= _WATCHED:
            command = controller.step(now, state, predictions)
            plant.command(command.steering_rate, command.jerk, command.duration)
            states.append(state), places.append(people.places.copy())
            statuses.append(command.status.value)
            if command.status == "arrived":
                break
    states, places = np.array(states), np.array(places)
    return _judged(vehicle, building, states, places, statuses), states, places


def _half(vehicle):
    return vehicle.length / 2, vehicle.width / 2


def _scan(building, people, now, pose, noise):
    walkers = zip(people.places, people.velocities, people.phases, strict=True)
    legs = np.vstack([legs_of(place, velocity, now, phase) for place, velocity, phase in walkers])
    ranges = ranges_of(_LASER, pose, legs, building.walls, noise)
    return Scan(now, pose, -math.pi, math.tau / _LASER.beams, ranges, 0.1, _LASER.range)


def _judged(vehicle, building, states, places, statuses):
    (long, wide), turns = _half(vehicle), np.exp(1j * states[:, 2:3])
    middles = states[:, :1] + 1j * states[:, 1:2]
    local = (places - middles) / turns
    gaps = np.hypot((np.abs(local.real) - long).clip(0), (np.abs(local.imag) - wide).clip(0))
    cycles, who = np.nonzero(gaps < RADIUS)
    approach = states[cycles, 3] * np.cos(np.angle(local[cycles, who]))
    outline = middles + turns * [complex(x, y) for x in (-long, 0, long) for y in (-wide, wide)]
    return Result(
        touched=len(cycles) > 0,
        into=bool(np.any(approach[:1] > _MOVING)),
        arrived=statuses[-1] == "arrived",
        time=len(states) * DT,
        turned=math.degrees(np.abs(states[:, 4]).sum() * DT),
        by_wall=np.abs(from_walls(building.walls, outline.ravel())).min() < 0.1,
        emergencies=np.mean([status.startswith("emergency") for status in statuses]),
    )


def calibrated(config, starter, kind, drives):
    """Margins from a bag of so many errands on the starter margins, as a user would make them."""
    types, names = get_typestore(Stores.ROS2_JAZZY), list(BUILDINGS)
    with tempfile.TemporaryDirectory() as folder:
        with BagWriter(path := Path(folder, "errands")) as bag:
            for seed in range(drives):
                name = names[seed % len(names)]
                errand(config, starter, name, kind, seed, lambda s: write_scan(bag, s, types))
        return calibrate_bags([path], config).margins
