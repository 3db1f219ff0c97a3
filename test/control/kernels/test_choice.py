"""The order of the fallbacks, with the finalists' controls and costs set by hand."""

import numba
import pytest
from support.driving import config_of, controller_for, discs

from csrc_mpc_ros.control.kernels import cycle, data
from csrc_mpc_ros.control.kernels.sampling import BRAKING, FOLLOWER, PREVIOUS

BEST = BRAKING + 1


@numba.njit
def choose(models, scene, work, plan):
    return cycle.choose(models[0], scene, work, (0.0, 0.0, 1.0, 0.0), plan)


@pytest.mark.parametrize(
    ("safe", "cost_of_braking", "expected"),
    [
        ([FOLLOWER, BEST, PREVIOUS, BRAKING], 200, (cycle.OPTIMISED, FOLLOWER)),
        ([BEST, PREVIOUS, BRAKING], 200, (cycle.BEST_SAMPLE, BEST)),
        ([PREVIOUS, BRAKING], 200, (cycle.PREVIOUS_PLAN, PREVIOUS)),
        ([BRAKING], 900, (cycle.BRAKE, BRAKING)),
        ([], 205, (cycle.BRAKE, BRAKING)),
        ([], 900, (cycle.SWERVE, BEST)),
    ],
)
def test_the_first_plan_that_passes_is_sent_or_else_the_least_harmful(
    safe, cost_of_braking, expected
):
    controller = controller_for([[90, 0]], config_of())
    controller.step(0, (0, 0, 0, 5, 0, 0), discs(0, (15, 0, 0, 0, 1)))
    planner = controller._planner
    work = data.Work(*planner.work)
    work.track[:, data.STEERING_RATE :] = 0  # coasting runs into the obstacle
    work.track[:, data.JERK, safe] = -10
    work.costs[0, -1] = 200
    work.costs[0, -1, BRAKING] = cost_of_braking
    assert choose(planner.model, data.Scene(*planner.scene), work, planner.plan) == expected
    assert (planner.model["clearance"] >= 0) == bool(safe)
