"""The order of the fallbacks, with the finalists' controls and costs set by hand."""

import pytest
from support.driving import config_of, controller_for, discs
from support.kernels import compiled, posed

from csrc_mpc_ros.control.mppi import cycle, request
from csrc_mpc_ros.control.mppi.sampling import BRAKING, FOLLOWER, PREVIOUS
from csrc_mpc_ros.control.mppi.weights import BEST
from csrc_mpc_ros.control.problem import JERK, STEERING_RATE

choose = compiled(lambda given, work: cycle.choose(request.pose_problem(*given), work))


@pytest.mark.parametrize(
    ("safe", "cost_of_braking", "expected"),
    [
        ([FOLLOWER, BEST, PREVIOUS], 200, (request.OPTIMISED, FOLLOWER)),
        ([BEST, PREVIOUS], 200, (request.BEST_SAMPLE, BEST)),
        ([PREVIOUS], 200, (request.PREVIOUS_PLAN, PREVIOUS)),
        ([], 200.05, (request.BRAKE, BRAKING)),
        ([], 900, (request.SWERVE, BEST)),
    ],
)
def test_the_first_plan_that_passes_is_sent_or_else_the_least_harmful(
    safe, cost_of_braking, expected
):
    controller = controller_for([[90, 0]], config_of())
    controller.step(0, (0, 0, 0, 5, 0, 0), discs(0, (15, 0, 0, 0, 1)))
    planner = controller._planner
    work = planner.work
    work.track[:, STEERING_RATE:] = 0  # coasting runs into the obstacle
    work.track[:, JERK, safe] = -10
    work.costs[0, -1] = 200
    work.costs[0, -1, BRAKING] = cost_of_braking
    outcome, lane, clearance, _ = choose(posed(controller, (0, 0, 0, 5, 0, 0)), work)
    assert (outcome, lane) == expected
    assert (clearance >= 0) == bool(safe)
