"""Each safeguard in the check of a plan, on plans that differ only in what that safeguard sees."""

import numpy as np
from support.driving import config_of, controller_for, discs
from support.kernels import compiled, posed

from csrc_mpc_ros import Margins
from csrc_mpc_ros.control.mppi.check import SOUND, check_plan
from csrc_mpc_ros.control.mppi.request import pose_problem
from csrc_mpc_ros.control.problem import CONTROLS
from csrc_mpc_ros.control.reasons import flaw_of

STEPS = 10
check = compiled(lambda given, work: check_plan(pose_problem(*given), work))


def flaw(start, steering_rate=0.0, jerk=0.0, obstacles=(), wall=None):
    """Why a plan of steady controls fails, or "". `wall` is the x and y of one occupied cell."""
    config = config_of(mppi__time_steps=STEPS)
    controller = controller_for([[99, 0]], config, Margins([0], [0.5]))
    if wall:
        cells = np.zeros((200, 600))
        cells[round((wall[1] + 10) / 0.1), round((wall[0] + 10) / 0.1)] = 100
        controller.set_map(cells, 0.1, (-10, -10, 0))
    seen, work = discs(0, *obstacles), controller._planner.work
    controller.step(0, start, seen)
    work.plan[:, CONTROLS : CONTROLS + 2] = steering_rate, jerk
    found = check(posed(controller, start), work)
    return "" if found.flaw == SOUND else flaw_of(found, seen)


def cruising(speed, steering=0.0, acceleration=0.0):
    return 0.0, 0.0, 0.0, speed, steering, acceleration


def test_margins():
    assert not flaw(cruising(5), obstacles=[(4, 1.95, 0, 0, 0.5)])
    assert "margin of obstacle 0" in flaw(cruising(5), obstacles=[(4, 1.85, 0, 0, 0.5)])


def test_margins_between_the_steps():
    assert "margin" in flaw(cruising(0), obstacles=[(0, -7.5, 0, 50, 0.1)])


def test_walls():
    assert not flaw(cruising(5), wall=(4, 1.4))
    assert "wall" in flaw(cruising(5), wall=(4, 0.8))


def test_the_stop_after_the_last_step():
    # The body's front is at 10.2 m when the plan ends.
    assert not flaw(cruising(8), obstacles=[(22.5, 0, 0, 0, 0)])
    assert flaw(cruising(8), obstacles=[(17.5, 0, 0, 0, 0)])


def test_the_stop_that_the_next_cycle_would_fall_back_on():
    # The plan's front stays short of 10.3 m, but a stop after its first step takes it to 11.4 m.
    assert not flaw(cruising(8), wall=(12, 0))
    assert "wall" in flaw(cruising(8), wall=(11, 0))


def test_the_speed_limit():
    assert not flaw(cruising(7.4), jerk=1)
    assert "limit" in flaw(cruising(7.6), jerk=1)


def test_the_limit_of_lateral_acceleration():
    assert not flaw(cruising(8), steering_rate=0.15)
    assert "limit" in flaw(cruising(8), steering_rate=0.2)


def test_the_actuators_limits_bind_the_plan_that_is_checked():
    # Brakes beyond the limits would stop short of this.
    assert flaw(cruising(8), jerk=-80, obstacles=[(9, 0, 0, 0, 0.5)])
    # Steering beyond the lock would corner too hard.
    assert not flaw(cruising(3), steering_rate=1.4)
