"""The stationary study: two obstacles, whose estimates are off by a metre in each coordinate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from csrc_mpc_ros.control.controller import Controller
from csrc_mpc_ros.obstacles.types import Floats, Predictions
from csrc_mpc_ros.risk.calibrate import calibrate_margin
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.risk.measures import Measure
from csrc_mpc_ros.sim.paper import setup as stated
from csrc_mpc_ros.sim.paper.runs import Run, drive
from csrc_mpc_ros.sim.paper.saa import SaaController

OBSTACLES = np.array([[-5.0, 0.0], [5.0, 1.0]])
BIAS, NOISE, TEST_SAMPLES = 1.0, 0.3, 110


@dataclass(frozen=True, eq=False)
class Stationary:
    measures: dict[str, Measure]
    margins: dict[str, float]
    test_errors: Floats
    runs: dict[str, list[Run]]


def _errors(random: np.random.Generator, count: int) -> Floats:
    apart = random.normal(BIAS, NOISE, (count, 2)) - random.normal(0, NOISE, (count, 2))
    return np.minimum(np.hypot(*apart.T), stated.BOUND)


def stationary_study(
    setup: stated.Setup, episodes: int, seed: int, tick: Callable[[], object]
) -> Stationary:
    random = np.random.default_rng([seed, 0])
    calibration, estimation, test = (
        _errors(random, count) for count in (stated.CALIBRATION, stated.ESTIMATION, TEST_SAMPLES)
    )
    measures: dict[str, Measure] = {"CSRC-MPC, CVaR": stated.CVAR, "CSRC-MPC, Wang": setup.wang}
    margins = {
        n: calibrate_margin(calibration, estimation, m, stated.BOUND) for n, m in measures.items()
    }
    truth = np.broadcast_to(OBSTACLES, (setup.last_step + 1, *OBSTACLES.shape))

    def run(name: str, episode: int) -> Run:
        centres = np.repeat(OBSTACLES, 1 if name in margins else stated.SAA_SAMPLES, axis=0)[
            :, None
        ]

        def estimate(step: int) -> Predictions:
            return Predictions(
                step * stated.DT, [0], random.normal(centres + BIAS, NOISE), stated.RADIUS
            )

        tick()
        if name not in margins:
            return drive(setup, SaaController(setup.paper, episode), estimate, truth, NOISE, random)
        controller = Controller(setup.paper, Margins([0.0], [margins[name]]), episode)
        return drive(setup, controller, estimate, truth, NOISE, random)

    runs = {
        name: [run(name, seed * episodes + n) for n in range(episodes)]
        for name in ("SAA-MPC", *margins)
    }
    return Stationary(measures, margins, test, runs)
