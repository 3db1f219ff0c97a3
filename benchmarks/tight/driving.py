"""One drive of a differential robot, at 20 Hz, along a path that is planned anew each second."""

import gc
import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np

from csrc_mpc_ros import Controller, Margins, load_config
from csrc_mpc_ros.files import shipped
from csrc_mpc_ros.sim.plant import Plant
from tight.grid_planner import GridPlanner
from tight.scans import EVERY, Scanner
from tight.shapes import CELL, Rectangle

RATE = 20  # Hz
_LOOKS = 5  # tests for a contact in each cycle
_PATIENCE, _STILL = 15 * RATE, 0.01  # It is stuck after so many cycles within this many m and rad.
_MARGINS = Margins([0.1, 3.0], [0.2, 1.0])  # round whatever is taken for a person


class Outcome(Enum):
    ARRIVES = "arrive"
    STUCK = "are stuck"
    TOUCHES = "touch"


@dataclass(frozen=True)
class Task:
    seed: int
    occupied: np.ndarray
    body: Rectangle
    limits: dict  # `vehicle.*` parameters, over those of the indoor robot
    planner: GridPlanner
    start: tuple  # x, y and yaw
    goal: tuple  # Its yaw may be None.
    seconds: float
    touches: Callable  # of a state
    has_arrived: Callable  # of a state and the controller's status


@dataclass(frozen=True)
class Result:
    task: Task
    outcome: Outcome
    states: np.ndarray  # one for each cycle, and the last
    cycles: np.ndarray  # s that each took, with `set_route` where a path came
    scanner: Scanner | None

    @property
    def seconds(self):
        return len(self.cycles) / RATE


def drive(task, scans=False):
    length, width, ahead = task.body
    vehicle = {"length": length, "width": width, "body_offset": ahead, **task.limits}
    overrides = {"vehicle": vehicle, "controller.use_predictions": scans, "mppi.threads": 1}
    config = load_config(shipped("config", "vehicles", "indoor_robot.yaml"), overrides)
    controller = Controller(config, _MARGINS if scans else None, seed=task.seed)
    scanner, predictions = Scanner(config, task) if scans else None, None
    if not scans:
        controller.set_map(100 * task.occupied, CELL)
    plant = Plant(config.vehicle, (*map(float, task.start), 0.0, 0.0, 0.0))
    states, cycles, outcome = [plant.state], [], None
    gc.freeze()  # As in the node, the collector then skips all that the set-up made.
    while outcome is None:
        path = task.planner.path_from(plant.state) if len(cycles) % RATE == 0 else ()
        if scanner and len(cycles) % EVERY == 0:
            predictions = scanner.look(plant.time, plant.state, controller)
        began = time.perf_counter()
        if len(path) > 1:
            controller.set_route(path, task.goal[2])
        command = controller.step(plant.time, plant.state, predictions)
        cycles.append(time.perf_counter() - began)
        plant.command(command.steering_rate, command.jerk, command.duration)
        has_touched = _touches_within_a_cycle(task, plant)
        states.append(plant.state)
        if has_touched:
            outcome = Outcome.TOUCHES
        elif task.has_arrived(plant.state, command.status):
            outcome = Outcome.ARRIVES
        elif len(cycles) >= task.seconds * RATE or _has_stood(states):
            outcome = Outcome.STUCK
    gc.unfreeze()
    return Result(task, outcome, np.array(states), np.array(cycles), scanner)


def _touches_within_a_cycle(task, plant):
    for _ in range(_LOOKS):
        plant.advance_to(plant.time + 1 / (RATE * _LOOKS))
        if task.touches(plant.state):
            return True
    return False


def _has_stood(states):
    return len(states) > _PATIENCE and np.ptp(states[-_PATIENCE:], axis=0)[:3].max() < _STILL
