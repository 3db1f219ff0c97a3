"""The dynamic study: an oncoming obstacle, predicted by SSA with a bias of half a metre."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from csrc_mpc_ros.control.controller import Controller
from csrc_mpc_ros.obstacles.ssa import ssa_forecast
from csrc_mpc_ros.obstacles.types import Floats, Predictions
from csrc_mpc_ros.risk.calibrate import Method
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.risk.samples import Samples
from csrc_mpc_ros.sim.paper import setup as stated
from csrc_mpc_ros.sim.paper.runs import Run, drive
from csrc_mpc_ros.sim.paper.saa import SaaController

BIAS, NOISE, HISTORY = 0.5, 0.05, 10
LEADS = stated.DT * np.arange(1, stated.HORIZON + 1)
CONTROLLERS = ("SAA-MPC", "CSRC-MPC", "as shipped")


@dataclass(frozen=True, eq=False)
class Obstacles:
    truth: Floats  # (tracks, steps + 1, 2)
    predicted: Floats  # (tracks, steps, leads, 2)
    misses: Floats  # (tracks, the paper's steps, leads, 2): predicted less observed

    @property
    def errors(self) -> Floats:
        return np.minimum(np.linalg.norm(self.misses, axis=-1), stated.BOUND)

    def samples(self, lead: int) -> Samples:
        errors = self.errors[..., lead]
        return Samples.of(errors.ravel(), np.repeat(np.arange(len(errors)), errors.shape[1]))


@dataclass(frozen=True, eq=False)
class Dynamic:
    margins: Margins
    test: Obstacles
    runs: dict[str, list[Run]]


def draw_obstacles(
    setup: stated.Setup, count: int, steps: int, random: np.random.Generator
) -> Obstacles:
    speed, heading, meets, miss = (random.uniform(*ends, count) for ends in setup.obstacle.values())
    velocity = -speed[:, None] * np.column_stack([np.cos(heading), np.sin(heading)])
    meeting = np.column_stack([setup.start[0] + setup.start[3] * meets, setup.start[1] + miss])
    times = stated.DT * np.arange(1 - HISTORY, steps + stated.HORIZON + 1)
    truth = meeting[:, None] + velocity[:, None] * (times - meets[:, None])[..., None]
    observed = random.normal(truth, NOISE)
    windows = np.lib.stride_tricks.sliding_window_view(observed, HISTORY + stated.HORIZON, axis=1)
    past, future = windows[:, :steps, :, :HISTORY], windows[:, : stated.STEPS, :, HISTORY:]
    predicted = ssa_forecast(past, stated.HORIZON)[..., 1:] + BIAS
    misses = predicted[:, : stated.STEPS] - future
    return Obstacles(
        truth[:, HISTORY - 1 :][:, : steps + 1], predicted.swapaxes(2, 3), misses.swapaxes(2, 3)
    )


def dynamic_study(
    setup: stated.Setup, episodes: int, seed: int, tick: Callable[[], object]
) -> Dynamic:
    random = np.random.default_rng([seed, 1])
    calibration = draw_obstacles(setup, stated.CALIBRATION, stated.STEPS, random)
    estimation = draw_obstacles(setup, stated.ESTIMATION, stated.STEPS, random)
    test, method = (
        draw_obstacles(setup, episodes, setup.last_step, random),
        Method(stated.CVAR, bound=stated.BOUND),
    )
    found = [
        method.margin(calibration.samples(n), estimation.samples(n)) for n in range(len(LEADS))
    ]
    margins = Margins(LEADS.tolist(), [margin.lambda_hat for margin in found])
    # The baseline samples the predictor's true scatter, and is ignorant only of its bias.
    scatter = estimation.misses.std(axis=(0, 1))

    def run(name: str, episode: int) -> Run:
        def predict(step: int) -> Predictions:
            paths = test.predicted[episode, step][None]
            if name == "SAA-MPC":
                paths = paths + scatter * random.standard_normal((stated.SAA_SAMPLES, 1, 2))
            return Predictions(step * stated.DT, LEADS, paths, stated.RADIUS)

        tick()
        own_seed, config = (
            seed * episodes + episode,
            setup.shipped if name == "as shipped" else setup.paper,
        )
        controller = (
            SaaController(config, own_seed)
            if name == "SAA-MPC"
            else Controller(config, margins, own_seed)
        )
        return drive(setup, controller, predict, test.truth[episode, :, None], NOISE, random)

    return Dynamic(
        margins, test, {name: [run(name, n) for n in range(episodes)] for name in CONTROLLERS}
    )
