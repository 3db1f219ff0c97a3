"""Reaches into a controller's planner, for tests of the kernels."""

import numba

from csrc_mpc_ros.control.disturbance import Disturbance
from csrc_mpc_ros.control.mppi.request import PLAN, Request

compiled = numba.njit(_nrt=False)  # as the kernels are, which count no references


def posed(controller, state):
    """What `pose_problem` makes the planner's last problem of, which started from `state`."""
    request = Request(
        PLAN, tuple(map(float, state)), Disturbance(), controller.progress.place, 0.0, 0
    )
    planner = controller._planner
    return planner.settings, planner.zones, request
